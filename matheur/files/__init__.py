"""Reading and writing text safely, within size limits."""
