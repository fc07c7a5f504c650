"""What the stages computed, as the tidy tables that people get."""
