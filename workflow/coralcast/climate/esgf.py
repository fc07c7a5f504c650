"""Downloads of CMIP's monthly sea surface temperatures, from the ESGF archive.

The cache has a folder for each model, experiment and member, with records of what was chosen.
`esgf_index` lists the sources that are cited here.
"""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from coralcast.climate.esgf_index import (
    PLACE,
    Dataset,
    Document,
    Holdings,
    Index,
    Selection,
    import_intake_esgf,
    in_order,
)
from coralcast.climate.series import month_text
from coralcast.errors import InputError, listed
from coralcast.io.download import (
    DeadNodes,
    Fetched,
    Progress,
    RemoteFile,
    ServerError,
    Stored,
    all_in_place,
    fetch_file,
    from_first_server,
    locked,
    megabytes,
    recorded,
)
from coralcast.io.store import write_record
from coralcast.notes import Note
from coralcast.study.climate import ALL_MEMBERS, CORALTEMP_FIRST_YEAR, HISTORICAL, CmipDownload
from coralcast.study.schema import StudySettings
from coralcast.study.section import FIRST_YEAR, LAST_YEAR

Years = tuple[int, int]
"""The first and the last."""
_END_OF_SCENARIOS = 2100
_ANY_YEAR = (FIRST_YEAR, LAST_YEAR)
# It admits no separator, so that no name can lead out of the cache.
_FILE_NAME = re.compile(r"tos_[A-Za-z0-9_.()-]+_(\d{4})(\d\d)\d*(?:-(\d{4})(\d\d)\d*)?\.nc4?")
_ALGORITHMS = ("sha256", "md5")
# The years that every whole run has. Some start in 1861, and some stop in 2099.
_USUAL_YEARS = {
    ("CMIP6", "historical"): (1850, 2014),
    ("CMIP6", "ssp"): (2015, 2099),
    ("CMIP5", "historical"): (1861, 2005),
    ("CMIP5", "rcp"): (2006, 2099),
}


def years_needed(study: StudySettings) -> Years:
    """From before the baseline and CoralTemp to the last year that is fitted or projected."""
    climate = study.climate
    assert climate is not None
    swept = study.sweep.axes.get("until", ()) if study.sweep else ()
    last = int(max(climate.fit_until, study.projection.until, *swept))
    # A hot season may end in the next year. Beyond 2100 few runs go on, and in large files.
    last += last < _END_OF_SCENARIOS
    # A study's own observations may be of any years, and the bias is found over all of them.
    if climate.observed:
        return FIRST_YEAR, last
    return min((CORALTEMP_FIRST_YEAR, *(climate.baseline or ()))) - 1, last


def cached_cmip(
    settings: CmipDownload, model: str, experiment: str, folder: Path, years: Years = _ANY_YEAR
) -> Fetched | None:
    """Every member's files in time order, if all are there. It neither connects nor writes."""
    cache = ModelCache(settings, model, folder, years)
    if (selection := cache.selection(experiment)) is None:
        return None
    runs = [run for member in selection.members if (run := cache.run(experiment, member))]
    if len(runs) < len(selection.members):
        return None
    # What another study has added to the cache must not change this one's results.
    files = [file for run in runs for file in run.files]
    notes = [*selection.notes, *(note for run in runs for note in run.notes)]
    names = [*(file.name for file in files), *(name for run in runs for name in run.skipped)]
    if unused := sorted(name for name in names if not _is_within(name, years)):
        message = f"Not used, as the study needs only {years[0]} to {years[1]}: {listed(unused)}."
        notes.append(Note("files_outside_years", message, "info"))
    return Fetched(tuple(file.path for file in files if file.name not in unused), tuple(notes))


def fetch_cmip(
    settings: CmipDownload,
    model: str,
    experiment: str,
    folder: Path,
    progress: TextIO,
    years: Years = _ANY_YEAR,
    run_name: str | None = None,
) -> Fetched:
    """As `cached_cmip`, after fetching what the cache lacks.

    Jobs with one `run_name` tell each other of dead data nodes. By default the run is this process.
    """
    cached = partial(cached_cmip, settings, model, experiment, folder, years)
    if fetched := cached():
        return fetched
    cache = ModelCache(settings, model, folder, years)
    lines = Progress(progress, f"{model} {experiment}")
    with locked(cache.directory(experiment), PLACE, lines):
        # The job that held the lock may have fetched it.
        if not cached():
            import_intake_esgf(cache.directory(experiment))
            dead = DeadNodes(folder / ".dead-nodes", run_name or str(os.getpid()))
            _Download(cache, experiment, dead, lines).fill_cache()
        fetched = cached()
    assert fetched
    lines.say("downloaded")
    return fetched


@dataclass
class _Download:
    """Of one model and experiment, whose lock the caller holds."""

    cache: ModelCache
    experiment: str
    dead: DeadNodes
    progress: Progress
    failed: dict[str, InputError] = field(default_factory=dict)
    """By data set: why that version cannot be had."""
    with_older: list[str] = field(default_factory=list)
    """The indexes that list an older version of one that failed."""

    def fill_cache(self) -> None:
        """Every index is asked for the newest version before any is asked for an older one."""
        try:
            from_first_server(self._by_index, self.cache.settings.servers, self.progress, _refusal)
        except InputError as error:
            if not self.with_older:
                raise
            try:
                by_index = partial(self._by_index, falls_back=True)
                from_first_server(by_index, self.with_older, self.progress, _refusal)
            except InputError:
                cause = f"{error.cause} No older version could be had either."
                raise InputError(PLACE, cause, error.remedy) from error

    def _by_index(self, server: str, *, falls_back: bool = False) -> None:
        """Fetch the members that are missing."""
        cache, experiment = self.cache, self.experiment
        index = Index(server, cache.settings, self.progress)
        experiments = list(dict.fromkeys([*cache.settings.all_experiments, experiment]))
        holdings = Holdings(index, cache.model, experiments)
        holdings.require(experiment)
        # The model's other experiments are being fetched at the same time, and must agree.
        with locked(cache.root, PLACE, self.progress):
            selection, grids = _choose(cache, experiment, holdings)
        for member, grid in grids.items():
            versions = holdings.versions(experiment, member, grid)
            if before := cache.stored_run(experiment, member):
                # More years are of the same version, or another study's results would change.
                versions = [v for v in versions if v[0].name == before.dataset]
                if not versions:
                    raise InputError(
                        PLACE,
                        f"the study needs more of {before.dataset}, which ESGF no longer lists.",
                        "Delete this model's downloads, and the newest version is fetched. The "
                        "results of studies that share them may then change.",
                    )
            try:
                run = self._first_to_be_had(index, versions if falls_back else versions[:1], grid)
            except InputError:
                if len(versions) > 1 and not falls_back:
                    self.with_older.append(server)
                raise
            write_record(cache.directory(experiment, member) / "run.json", run)
        cache.keep_selection(experiment, selection)

    def _first_to_be_had(self, index: Index, versions: list[list[Dataset]], grid: str) -> Run:
        newest = versions[0][0]
        for copies in versions:
            # Alone, it is this index's turn to try: it may know of other replicas.
            if len(versions) > 1 and copies[0].name in self.failed:
                continue
            try:
                run = self._fetch_run(index, copies, grid)
            except InputError as error:
                self.failed[copies[0].name] = error
                continue
            if copies[0].version == newest.version:
                return run
            message = (
                f"{newest.run} is of the older version {copies[0].version}, whose faults the "
                f"newest, {newest.version}, may have corrected. That could not be had: "
                f"{self.failed[newest.name].cause} To try again, delete this model's downloads."
            )
            return replace(run, notes=(Note("older_version", message), *run.notes))
        raise self.failed[newest.name]

    def _fetch_run(self, index: Index, copies: list[Dataset], usual_grid: str) -> Run:
        dataset, cache = copies[0], self.cache
        # With a directory to each version, the bytes of two can never be joined.
        version = f"{dataset.grid}-v{dataset.version}".lstrip("-")
        directory = cache.directory(dataset.experiment, dataset.member, version)
        documents = index.file_documents(copies)
        files, others, notes = _whole_run(copies, documents, index.project, cache.years)
        for number, file in enumerate(files, start=1):
            self.progress.say(f"file {number} of {len(files)}, {file.name}, {megabytes(file.size)}")
            try:
                fetch_file(file, directory, cache.settings, self.dead, self.progress)
            except ServerError as error:
                raise InputError(
                    PLACE,
                    f"{file.name} could not be fetched: {error}.",
                    "Run again later, and the download goes on from here. If the fault stays, "
                    "name another member under `members`, or leave the model out.",
                ) from error
        if dataset.grid != usual_grid:
            message = (
                f"{dataset.run} is on grid {dataset.grid}, and the member's other runs on "
                f"{usual_grid}. Their cells differ, so the temperature may jump where they join."
            )
            notes.append(Note("grids_differ", message))
        message = f"{dataset.run} is ESGF's data set {dataset.name}."
        notes.append(Note("downloaded_run", message, "info"))
        # Another study may need the files that an earlier download gave.
        before, earlier = cache.stored_run(dataset.experiment, dataset.member), []
        if before and before.dataset == dataset.name:
            earlier = [each for each in before.files if each.name in others]
            notes += [note for note in before.notes if note.check == "older_version"]
        stored = [*earlier, *(Stored.at(directory / file.name, cache.folder) for file in files)]
        stored.sort(key=lambda each: _months(each.name))
        skipped = sorted(set(others) - {each.name for each in earlier})
        return Run(dataset.name, tuple(stored), tuple(notes), tuple(skipped))


def _choose(
    cache: ModelCache, experiment: str, holdings: Holdings
) -> tuple[Selection, dict[str, str]]:
    """The members, and the grid of each that the cache lacks. The caller holds the model's lock."""
    choices = recorded(cache.root / "choices.json", Choices, PLACE) or Choices(None, {})
    chosen = choices.member
    if (selection := cache.selection(experiment)) is None:
        # The cache's historical members count, whatever the archive has gained since.
        past = cache.selection(HISTORICAL)
        if cache.asked == ALL_MEMBERS:
            historical = past.members if past else holdings.members(HISTORICAL)
            selection = holdings.every_member(experiment, historical)
        else:
            chosen = past.members[0] if past else chosen or holdings.best_member()
            selection = holdings.one_member(experiment, chosen)
    wanted = [member for member in selection.members if not cache.run(experiment, member)]
    holdings.require(experiment, wanted)
    grids = {member: holdings.best_grid(member) for member in wanted} | choices.grids
    write_record(cache.root / "choices.json", Choices(chosen, grids))
    return selection, {member: grids[member] for member in wanted}


def _refusal(failure: str, _: int | None) -> InputError:
    remedy = "Check the connection and run again, or name another index under `servers`."
    return InputError(PLACE, f"the search of ESGF failed: {failure}.", remedy)


# The cache's records of a model. Stored caches have these fields, so they cannot be renamed.


@dataclass(frozen=True)
class Choices:
    """Made once for a model, so that runs fetched at different times still join."""

    member: str | None
    grids: dict[str, str]
    """By member."""


@dataclass(frozen=True)
class Run:
    """One member's experiment. It is recorded after the last of its files."""

    dataset: str
    files: tuple[Stored, ...]
    notes: tuple[Note, ...]
    skipped: tuple[str, ...] = ()
    """The names of its other files, which no study has needed yet."""


class ModelCache:
    def __init__(self, settings: CmipDownload, model: str, folder: Path, years: Years) -> None:
        self.years = years
        self.settings = settings
        self.model = model
        self.folder = folder
        self.root = self.directory()
        self.asked = settings.members_of(model)

    def directory(self, *names: str) -> Path:
        """Each name is one step down, whatever it holds."""
        steps = (re.sub(r"^\.|[^A-Za-z0-9.-]", "_", name) or "_" for name in (self.model, *names))
        return self.folder.joinpath(self.settings.project.lower(), *steps)

    def selection(self, experiment: str) -> Selection | None:
        if self.asked not in ((), ALL_MEMBERS):
            return Selection(in_order(self.asked), ())
        return recorded(self._selection_path(experiment), Selection, PLACE)

    def keep_selection(self, experiment: str, selection: Selection) -> None:
        if self.asked in ((), ALL_MEMBERS):
            write_record(self._selection_path(experiment), selection)

    def run(self, experiment: str, member: str) -> Run | None:
        """None unless all of its files for the study's years are there."""
        run = self.stored_run(experiment, member)
        if not run or any(_is_within(name, self.years) for name in run.skipped):
            return None
        needed = (file for file in run.files if _is_within(file.name, self.years))
        return run if all_in_place(needed, self.folder) else None

    def stored_run(self, experiment: str, member: str) -> Run | None:
        return recorded(self.directory(experiment, member) / "run.json", Run, PLACE)

    def _selection_path(self, experiment: str) -> Path:
        return self.directory(experiment) / ("all.json" if self.asked else "default.json")


# From an index's records of files to one whole run


def _whole_run(
    copies: list[Dataset], documents: list[Document], project: str, years: Years
) -> tuple[list[RemoteFile], list[str], list[Note]]:
    """The files of these years in order, with the addresses of all copies; and the others' names.

    A copy may lack some files (github.com/esgf2-us/intake-esgf/issues/131), so all are pooled.
    """
    run = copies[0].run
    by_name: dict[str, list[Document]] = {}
    for document in sorted(documents, key=lambda each: str(_one(each, "replica")) == "True"):
        by_name.setdefault(str(_one(document, "title")), []).append(document)
    # A CMIP5 data set holds all the variables of its table.
    names = [name for name in by_name if re.search(r"(^|[/\\])tos_", name)]
    if strange := [name for name in names if not _FILE_NAME.fullmatch(name)]:
        raise _unusable(run, f"{strange[0]!r} is not the name of a CMIP file")
    spans = sorted((*_months(name), name) for name in names if _is_within(name, years))
    kept = [name for _, _, name in spans]
    if not kept:
        raise _unusable(run, f"the index lists no file of tos from {years[0]} to {years[1]}")
    first, last, _ = spans[0]
    for start, end, _ in spans:
        if start > last + 1:
            gap = f"{month_text(last + 1)} to {month_text(start - 1)}"
            raise _unusable(run, f"the index lists no file for {gap}")
        last = max(last, end)
    files = [_remote_file(name, by_name[name]) for name in kept]
    if unserved := [file.name for file in files if not file.addresses]:
        raise _unusable(run, f"no data node offers {listed(unserved)} over HTTP")

    notes = []
    kind = re.sub(r"^(ssp|rcp).*", r"\1", copies[0].experiment)
    usual = _USUAL_YEARS.get((project, kind))
    starts, ends = usual or years
    starts, ends = max(starts, years[0]), min(ends, years[1])
    # `number_of_files` in [metadata] shows a lost record. It matters if it may be of these years.
    promised = max(copy.file_count for copy in copies)
    may_end = ends if kind == HISTORICAL else years[1]
    if len(by_name) < promised and (first > 12 * starts or last < 12 * may_end + 11):
        raise _unusable(run, f"the index lists {len(by_name)} of its {promised} files")
    if usual and (first // 12 > starts or last // 12 < ends):
        message = (
            f"The archive has {run} only from {month_text(first)} to {month_text(last)}. "
            f"Such runs usually cover at least {usual[0]} to {usual[1]}."
        )
        notes.append(Note("short_run", message))
    if unchecked := [file.name for file in files if file.checksum is None]:
        message = (
            f"The archive has no SHA256 or MD5 checksum for {listed(unchecked)}, "
            "so damage in transfer could have gone unseen."
        )
        notes.append(Note("no_checksum", message))
    return files, sorted(set(names) - set(kept)), notes


def _remote_file(name: str, documents: list[Document]) -> RemoteFile:
    """Replicas are held to the original's size and checksum."""
    # A link is `address|type|service`. It and the checksum are optional: [metadata].
    links = [str(link).split("|") for document in documents for link in document.get("url", ())]
    addresses = dict.fromkeys(link[0] for link in links if link[-1] == "HTTPServer")
    sizes = (str(_one(document, "size")) for document in documents)
    checksums = (
        f"{algorithm}:{str(_one(document, 'checksum')).strip()}"
        for document in documents
        if (algorithm := str(_one(document, "checksum_type")).lower().replace("-", ""))
        in _ALGORITHMS
        and _one(document, "checksum")
    )
    size = next((int(size) for size in sizes if size.isdecimal() and int(size)), None)
    return RemoteFile(name, tuple(addresses), size, next(checksums, None))


def _one(document: Document, field: str) -> Any:
    """An index wraps most values in a list of one."""
    value = document.get(field)
    return next(iter(value), None) if isinstance(value, list) else value


def _months(name: str) -> tuple[int, int]:
    """The first and the last, counted from January of year 0."""
    found = _FILE_NAME.fullmatch(name)
    assert found
    first = int(found[1]) * 12 + int(found[2]) - 1
    return first, int(found[3]) * 12 + int(found[4]) - 1 if found[3] else first


def _is_within(name: str, years: Years) -> bool:
    """Whether any of a file's months is."""
    first, last = _months(name)
    return last // 12 >= years[0] and first // 12 <= years[1]


def _unusable(run: str, reason: str) -> InputError:
    return InputError(
        PLACE,
        f"{run} cannot be fetched whole: {reason}.",
        "Name another member under `members` or another index under `servers`, "
        "or leave the model out.",
    )
