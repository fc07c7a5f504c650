"""Survey files to one table of transitions, and its checks."""
