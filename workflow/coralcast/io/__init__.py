"""Users' files coming in, and results going out."""
