"""Trajectories of populations through uncertain weather."""
