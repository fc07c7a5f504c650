"""A module for each layout of survey file."""
