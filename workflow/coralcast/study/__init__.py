"""The study file: its typed schema, and loading it."""
