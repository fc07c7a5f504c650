"""Which of a model's members, grids and versions to fetch."""

from collections.abc import Iterable

from coralcast.downloads.cmip_cache import PLACE, Selection, in_order
from coralcast.downloads.esgf import Dataset, Index
from coralcast.errors import InputError, listed, suggestion
from coralcast.notes import Note
from coralcast.study.downloads import HISTORICAL

_NATIVE_GRID = "gn"


class Holdings:
    """What an index has of one model, in the study's experiments."""

    def __init__(self, index: Index, model: str, experiments: list[str]) -> None:
        self._index = index
        self._model = model
        self._experiments = experiments
        self._datasets = index.datasets(model, experiments)

    def members(self, experiment: str) -> tuple[str, ...]:
        return in_order({each.member for each in self._datasets if each.experiment == experiment})

    def require(self, experiment: str, members: Iterable[str] = ()) -> None:
        held = self.members(experiment)
        if not held:
            raise self._lacks(experiment)
        if lacking := [member for member in members if member not in held]:
            raise InputError(
                PLACE,
                f"{self._index.name} has no member {listed(lacking)} of {self._model} "
                f"{experiment}. It has {listed(held)}.",
                f"Name one that it has, as in `members: {{{self._model}: {held[0]}}}`.",
            )

    def best_member(self) -> str:
        """The first of the historical members that go on into the most experiments."""
        # The choice lasts, so it is not made while an experiment may be misspelt.
        for experiment in self._experiments:
            self.require(experiment)
        return max(self.members(HISTORICAL), key=self._experiments_with)

    def every_member(self, experiment: str, historical: tuple[str, ...]) -> Selection:
        members = self.members(experiment)
        alone = [member for member in members if member not in historical]
        message = f"{self._model} {experiment} has no historical run for {listed(alone)}."
        return Selection(members, (Note("members_differ", message),) if alone else ())

    def one_member(self, experiment: str, chosen: str) -> Selection:
        """`chosen` is the member of the model's other runs."""
        if chosen in self.members(experiment):
            return Selection((chosen,), ())
        best = self.best_member()
        if self._experiments_with(best) == len(self._experiments) or experiment == HISTORICAL:
            raise InputError(
                PLACE,
                f"the cache's runs of {self._model} are of member {chosen}, which "
                f"{self._index.name} does not have for {experiment}.",
                f"Write `members: {{{self._model}: {best}}}` to fetch all runs for that member.",
            )
        other = self.members(experiment)[0]
        message = (
            f"No member of {self._model} has all of {listed(self._experiments)}. Its {experiment} "
            f"run is of member {other}, and so does not continue its historical run, of {chosen}."
        )
        return Selection((other,), (Note("members_differ", message),))

    def best_grid(self, member: str) -> str:
        """One for all the experiments if there is one, since another grid means another cell."""
        runs = {(each.grid, each.experiment) for each in self._datasets if each.member == member}
        grids = [grid for grid, _ in runs]
        return min(grids, key=lambda grid: (-grids.count(grid), grid != _NATIVE_GRID, grid))

    def copies(self, experiment: str, member: str, grid: str) -> list[Dataset]:
        """Every data node's copy of the latest version, on `grid` if there is one."""
        found = [d for d in self._datasets if (d.experiment, d.member) == (experiment, member)]
        best = min(
            found, key=lambda d: (d.grid != grid, d.grid != _NATIVE_GRID, d.grid, -d.version, d.id)
        )
        return [each for each in found if each.id.partition("|")[0] == best.id.partition("|")[0]]

    def _experiments_with(self, member: str) -> int:
        return len({each.experiment for each in self._datasets if each.member == member})

    def _lacks(self, experiment: str) -> InputError:
        index, model = self._index, self._model
        lacks = f"{index.name} has no monthly tos in {index.project} for"
        if experiments := sorted({each.experiment for each in index.datasets(model)}):
            # A model can have dozens, and the list is cut short.
            experiments.sort(key=lambda name: not name.startswith((HISTORICAL, "ssp", "rcp")))
            return InputError(
                PLACE,
                f"{lacks} {experiment} of {model}. It has {listed(experiments)}.",
                f"{suggestion(experiment, experiments)}Change the experiment, or leave the model "
                "out. The ssp scenarios are of `project: CMIP6`, and the rcp ones of CMIP5.",
            )
        models = sorted({each.model for each in index.datasets(experiments=[HISTORICAL])})
        return InputError(
            PLACE,
            f"{lacks} the model {model}. It has {listed(models) or 'no models'}.",
            f"{suggestion(model, models)}Check `project`, and spell the model as ESGF does.",
        )
