"""Filling the cache with one experiment of one model."""

from dataclasses import replace

from coralcast.downloads.cache import Stored, locked
from coralcast.downloads.cmip_cache import PLACE, Choices, ModelCache, Run, Selection
from coralcast.downloads.cmip_choice import Holdings
from coralcast.downloads.cmip_files import whole_run
from coralcast.downloads.esgf import Dataset, Index, import_intake_esgf
from coralcast.downloads.progress import Progress, megabytes
from coralcast.downloads.transfer import transfer
from coralcast.downloads.web import GaveUpError, from_first_server
from coralcast.errors import InputError
from coralcast.notes import Note
from coralcast.study.downloads import ALL_MEMBERS, HISTORICAL, CmipDownload


class Fetching:
    """The caller holds the experiment's lock."""

    def __init__(
        self, settings: CmipDownload, cache: ModelCache, experiment: str, progress: Progress
    ) -> None:
        self.settings = settings
        self.cache = cache
        self.experiment = experiment
        self.progress = progress

    def fill_cache(self) -> None:
        import_intake_esgf(self.cache.directory(self.experiment))
        from_first_server(self._fill_from, self.settings.servers, self.progress)

    def _fill_from(self, server: str) -> None:
        cache, experiment = self.cache, self.experiment
        index = Index(server, self.settings, self.progress)
        self.progress.say(f"searching {index.name}")
        experiments = list(dict.fromkeys([*self.settings.all_experiments, experiment]))
        holdings = Holdings(index, cache.model, experiments)
        holdings.require(experiment)
        # The model's other experiments are being fetched at the same time, and must agree.
        with locked(cache.root, PLACE, self.progress):
            selection, choices = self._select(holdings, cache.choices())
            wanted = [member for member in selection.members if not cache.run(experiment, member)]
            holdings.require(experiment, wanted)
            grids = {member: holdings.best_grid(member) for member in wanted} | choices.grids
            cache.keep_choices(replace(choices, grids=grids))
        for member in wanted:
            copies = holdings.copies(experiment, member, grids[member])
            cache.keep_run(experiment, member, self._fetch_run(index, copies, grids[member]))
        cache.keep_selection(experiment, selection)

    def _select(self, holdings: Holdings, choices: Choices) -> tuple[Selection, Choices]:
        if selection := self.cache.selection(self.experiment):
            return selection, choices
        # The cache's historical members count, whatever the archive has gained since.
        past = self.cache.selection(HISTORICAL)
        if self.cache.asked == ALL_MEMBERS:
            historical = past.members if past else holdings.members(HISTORICAL)
            return holdings.every_member(self.experiment, historical), choices
        member = past.members[0] if past else choices.member or holdings.best_member()
        return holdings.one_member(self.experiment, member), replace(choices, member=member)

    def _fetch_run(self, index: Index, copies: list[Dataset], usual_grid: str) -> Run:
        dataset = copies[0]
        files, notes = whole_run(copies, index.file_documents(copies), index.project)
        # With a directory to each version, the bytes of two can never be joined.
        directory = self.cache.directory(
            self.experiment, dataset.member, f"{dataset.grid}-v{dataset.version}".lstrip("-")
        )
        for number, file in enumerate(files, start=1):
            self.progress.say(f"file {number} of {len(files)}, {file.name}, {megabytes(file.size)}")
            try:
                transfer(file, directory / file.name, self.settings, self.progress)
            except GaveUpError as error:
                raise InputError(
                    PLACE,
                    f"{file.name} could not be fetched: {error}.",
                    "Run again later, and the download goes on from here. If the fault stays, "
                    "name another member under `members`, or leave the model out.",
                ) from error
        run = f"{dataset.model} {self.experiment} {dataset.member}"
        if dataset.grid != usual_grid:
            message = (
                f"{run} is on grid {dataset.grid}, and the member's other runs on {usual_grid}. "
                "Their cells differ, so the temperature may jump where they join."
            )
            notes.append(Note("grids_differ", message))
        name = dataset.id.partition("|")[0]
        notes.append(Note("downloaded_run", f"{run} is ESGF's data set {name}.", "info"))
        stored = tuple(Stored.at(directory / file.name, self.cache.folder) for file in files)
        return Run(name, stored, tuple(notes))
