"""Building, publishing and keeping generations of the grid, and the grids of studies."""
