"""How the survey files were read, in words."""

from collections.abc import Container, Iterator, Mapping, Sequence
from pathlib import PurePath

from coralcast.report.wording import joined, number, percent
from coralcast.study.census import CensusFile, CensusSettings, RecruitsBySize, SizeSettings
from coralcast.study.environments import Environment
from coralcast.study.section import FileEntry

_MEASURES = {
    "area": "areas in {unit}",
    "diameter": "diameters in {unit}, taken as circles",
    "length_width": "lengths and widths in {unit}, taken as ellipses",
    "height": "heights in {unit}",
}
_REPEATS = {"sum": "are summed", "mean": "are averaged", "drop": "are all left out"}


def file_names(files: Sequence[FileEntry]) -> str:
    """The page may be passed on, so it does not show where a file lies on this computer."""
    return joined(dict.fromkeys(PurePath(file.path).name for file in files))


def census_in_words(census: CensusSettings) -> list[str]:
    """A paragraph for each set of files that are read alike."""
    alike: dict[str, list[CensusFile]] = {}
    for file in census.files:
        alike.setdefault(" ".join(_reading(file)), []).append(file)
    paragraphs = [f"{file_names(files)}, {how}" for how, files in alike.items()]
    if census.effort:
        paragraphs.append(f"The plots that were searched are in {file_names(census.effort)}.")
    return paragraphs


def groups_in_words(groups: Mapping[str, Sequence[str]], excluded: Sequence[str]) -> str:
    sentences = [f"{name} has {joined(taxa)}." for name, taxa in groups.items()]
    return " ".join([*sentences, f"Left out: {joined(excluded)}."] if excluded else sentences)


def environment_in_words(name: str, environment: Environment, surveyed: Container[int] = ()) -> str:
    """`surveyed` has the years in which an interval starts. With none, those asked for stand."""
    if environment.like is not None:
        source = f"the rates of {environment.like}"
    elif environment.takes_the_rest:
        source = "fitted to every interval that no other environment has"
    else:
        met = [year for year in environment.years if year in surveyed] or environment.years
        years = f" in {joined(map(str, met))}" if met else ""
        rows = f" on a row where {_conditions(environment.where)}" if environment.where else ""
        start = f"start{years}{rows}" if years or rows else ""
        heat = "met the DHW of stress, by the observations" if environment.observed else ""
        source = f"fitted to the intervals that {' and '.join(filter(None, [start, heat]))}"
    factors = [f"{rate} × {factor:g}" for rate, factor in environment.multiply if factor != 1]
    return f"{name}: {source}{', with ' + joined(factors) if factors else ''}."


def _reading(file: CensusFile) -> Iterator[str]:
    yield f"in the {file.layout} layout. Sizes are {_sizes(file.size)}."
    if file.keep:
        yield f"Only rows where {_conditions(file.keep)} are used."
    if file.drop:
        yield f"Rows where {_conditions(file.drop, ', or ')} are left out."
    yield f"A colony that is absent at the next visit counts as {file.absent}."
    if file.zero_size != "error":
        yield f"A size of zero means {file.zero_size}."
    if file.repeats != "error":
        yield f"Several rows for one colony and visit {_REPEATS[file.repeats]}."
    if isinstance(file.newcomers, RecruitsBySize):
        limit = f"{number(file.newcomers.recruit_below_cm2)} {file.size.words.unit}"
        yield f"New colonies below {limit} are recruits."
    elif file.newcomers:
        kind = "recruits" if file.newcomers == "recruit" else "newly tagged"
        yield f"Unmarked new colonies count as {kind}."
    if file.followed < 1:
        yield f"The tagged colonies are {percent(file.followed)} of the plots' coral."


def _sizes(size: SizeSettings) -> str:
    logged = f"{size.logged} of " if size.logged else ""
    return logged + _MEASURES[size.measure].format(unit=size.unit.replace("2", "²"))


def _conditions(values: Mapping[str, Sequence[str]], between: str = ", and ") -> str:
    return between.join(
        f"{header} is {' or '.join(each or 'empty' for each in own)}"
        for header, own in values.items()
    )
