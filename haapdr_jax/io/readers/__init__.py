"""One reader per layout or app."""
