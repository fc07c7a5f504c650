"""The keys that sort a census's taxa into groups."""

from typing import Self

from pydantic import model_validator

from coralcast.names import ASSEMBLAGE, folded
from coralcast.study.section import Section, Words


class Grouping(Section):
    """Which taxa make each group."""

    groups: dict[str, Words] = {}
    """Name: its taxa or genera. By default each taxon is a group."""
    exclude: Words = ()
    """Taxa or genera to leave out."""

    @model_validator(mode="after")
    def _groups_are_distinct(self) -> Self:
        owners: dict[str, str] = {}
        for group, taxa in self.groups.items():
            if folded(group) in (ASSEMBLAGE, ""):
                raise ValueError(
                    f"'{group}', under `groups`, cannot name a group, as results use "
                    f"'{ASSEMBLAGE}' for the whole assemblage. Choose another name."
                )
            if not taxa:
                raise ValueError(f"group '{group}' has no taxa. List them, or remove the group.")
            for taxon in taxa:
                if (other := owners.setdefault(folded(taxon), group)) != group:
                    raise ValueError(
                        f"'{taxon}', under `groups`, is in both '{other}' and '{group}'. "
                        "List it once, or its cover would count twice."
                    )
        return self
