"""People's own tables, pins, polygons and places, read within limits."""
