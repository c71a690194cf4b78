"""Where grids and snapshots are kept: in a folder, or in an S3-compatible store."""
