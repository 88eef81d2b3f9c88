"""Files to recordings, and tracks to files."""
