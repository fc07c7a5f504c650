"""Fetching temperatures from the archives, once."""
