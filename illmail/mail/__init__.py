"""MIME: unwrap what came in, compose what goes out."""
