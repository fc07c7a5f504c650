"""Why a row of a survey file may be left out."""

REASONS = {
    "drop": "The study drops it",
    "keep": "Not among those that the study keeps",
    "taxon_not_used": "Its taxon is excluded, or in no group",
    "interval_not_used": "Its interval is in no environment, and has only a λ of its own",
    "empty_row": "No size and no fate",
    "not_found": "The colony was not found",
    "never_alive": "The colony was never seen alive",
    "after_death": "Listed again after death",
    "dead_colony_returns": "Listed as dead, and alive later",
    "repeated_row": "Repeated, and the study drops all copies",
    "in_no_interval": "Before the colony was first seen alive, or in no interval",
}
