"""Stages, flows, kernels and their eigen-analysis."""
