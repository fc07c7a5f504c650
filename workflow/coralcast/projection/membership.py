"""Which populations are projected together, and which of those an action touches."""

from collections.abc import Callable, Iterable, Sequence

from coralcast.names import PopulationName, slug
from coralcast.study.actions import Action

Names = tuple[PopulationName, ...]


def communities(
    names: Iterable[PopulationName], substrate_cm2: Callable[[PopulationName], float | None]
) -> dict[str, Names]:
    """By their names in paths: all the groups at a level that has a substrate, or else each."""
    found: dict[str, Names] = {}
    for name in names:
        key = slug("\x1f".join(["all", *name.parts[1:]])) if substrate_cm2(name) else name.slug
        found[key] = (*found.get(key, ()), name)
    return found


def touches(action: Action, community: Names) -> bool:
    return any(action.touches(name.group) for name in community)


def donors(action: Action, community: Names, names: Sequence[PopulationName]) -> Names:
    """The populations outside the community whose rates its outplants have."""
    found = (action.reach.donor_of(name, names) for name in community if action.plants(name.group))
    return tuple(dict.fromkeys(name for name in found if name and name not in community))
