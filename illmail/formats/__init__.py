"""Bytes and text to the model and back. Each folder is a format; the files are what they share."""
