"""The groups of a study, as the tables beside its census need to know them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from coralcast.census.reading import Census
from coralcast.census.rows import SOLE_TAXON
from coralcast.errors import InputError, listed, suggestion
from coralcast.names import folded
from coralcast.study.census import FateCodes, SizeSettings
from coralcast.study.inputs import CensusInputs, GroupInputs
from coralcast.transitions import BY


@dataclass(frozen=True)
class Roster:
    inputs: GroupInputs
    groups: Mapping[str, tuple[str, ...]]
    """Each group's taxa."""
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Those of each `by` column."""
    size: SizeSettings = field(default_factory=SizeSettings)
    fates: FateCodes = field(default_factory=FateCodes)
    columns: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, census: Census, inputs: CensusInputs) -> "Roster":
        levels = {name: list(census.transitions[BY + name].cat.categories) for name in inputs.by}
        own = inputs.census
        return cls(inputs, census.groups, levels, own.size, own.fates, own.columns)

    @classmethod
    def without_census(cls, inputs: GroupInputs) -> "Roster":
        return cls(inputs, {name or SOLE_TAXON: (name or SOLE_TAXON,) for name in inputs.needs})

    def check_names(self, study_file: Path) -> None:
        """A setting for a misspelt group would do nothing, in silence."""
        known = {folded(name) for name in (*self.groups, *self.inputs.exclude)}
        for key, names in self.inputs.named_groups.items():
            for name in names:
                if folded(name) not in known:
                    raise InputError(
                        f"{study_file.name}, key {key}",
                        f"there is no group '{name}'.",
                        f"{suggestion(name, self.groups)}The groups are {listed(self.groups)}.",
                    )
