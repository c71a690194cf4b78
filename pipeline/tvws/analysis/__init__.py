"""The grid for analysts: an xarray view, exports, summaries, differences and maps."""
