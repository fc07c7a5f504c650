"""Further questions about one population, each of which a study asks for by a key."""
