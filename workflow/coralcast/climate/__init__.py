"""Temperatures to degree heating weeks to the yearly probability of heat stress."""
