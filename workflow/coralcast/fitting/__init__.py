"""Vital rates: their formulas, their choice, fitting and resampling."""
