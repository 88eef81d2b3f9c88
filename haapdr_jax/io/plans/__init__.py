"""Floor plans, from GeoJSON or images to grids of what lies where."""
