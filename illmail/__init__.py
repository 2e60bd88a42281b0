"""A mail bridge for interlibrary loan."""
