"""The Python API: the workflow's own steps, in memory, for notebooks."""
