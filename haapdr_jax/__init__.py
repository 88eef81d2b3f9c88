"""Phone sensor recordings to 3D walking paths."""
