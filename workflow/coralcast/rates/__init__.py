"""Vital rates: model choice, fitting and resampling."""
