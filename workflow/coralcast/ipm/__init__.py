"""The integral projection model: its mesh, life cycle, kernel and eigen-analysis."""
