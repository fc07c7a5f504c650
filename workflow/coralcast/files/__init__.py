"""File formats: users' tables coming in, stored stages, and CSV going out."""
