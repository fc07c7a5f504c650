"""Censuses and sea temperatures drawn from known truth."""
