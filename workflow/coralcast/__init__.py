"""Coral demography under heat stress."""
