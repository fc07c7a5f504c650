"""Climate models' NetCDF files."""
