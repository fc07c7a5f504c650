"""From an index's records of files to one whole run."""

import re
from typing import Any

from coralcast.downloads.cmip_cache import PLACE
from coralcast.downloads.esgf import Dataset, Document
from coralcast.downloads.transfer import Checksum, RemoteFile
from coralcast.errors import InputError, listed
from coralcast.notes import Note
from coralcast.study.section import FIRST_YEAR, LAST_YEAR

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


def whole_run(
    copies: list[Dataset], documents: list[Document], project: str
) -> tuple[list[RemoteFile], list[Note]]:
    """The files in time order, each with the addresses of all its copies."""
    run = f"{copies[0].model} {copies[0].experiment} {copies[0].member}"
    by_name: dict[str, list[Document]] = {}
    for document in sorted(documents, key=lambda each: str(_one(each, "replica")) == "True"):
        by_name.setdefault(str(_one(document, "title")), []).append(document)
    if len(by_name) < (promised := max(copy.file_count for copy in copies)):
        raise _unusable(run, f"the index lists {len(by_name)} of its {promised} files")
    # A CMIP5 data set holds all the variables of its table.
    names = [name for name in by_name if re.search(r"(^|[/\\])tos_", name)]
    if strange := [name for name in names if not _FILE_NAME.fullmatch(name)]:
        raise _unusable(run, f"{strange[0]!r} is not the name of a CMIP file")
    kept = sorted(filter(_within_years, names), key=lambda name: (_months(name), name))
    if not kept:
        raise _unusable(run, f"the index lists no file of tos from {FIRST_YEAR} to {LAST_YEAR}")
    first, last = _unbroken_span(run, kept)
    files = [_remote_file(name, by_name[name]) for name in kept]
    if unserved := [file.name for file in files if not file.addresses]:
        raise _unusable(run, f"no data node offers {listed(unserved)} over HTTP")

    notes = []
    kind = re.sub(r"^(ssp|rcp).*", r"\1", copies[0].experiment)
    usual = _USUAL_YEARS.get((project, kind))
    if usual and (first // 12 > usual[0] or last // 12 < usual[1]):
        message = (
            f"The archive has {run} only from {_month(first)} to {_month(last)}. "
            f"Such runs usually cover at least {usual[0]} to {usual[1]}."
        )
        notes.append(Note("short_run", message))
    if skipped := sorted(set(names) - set(kept)):
        message = f"Not fetched, being outside {FIRST_YEAR} to {LAST_YEAR}: {listed(skipped)}."
        notes.append(Note("files_outside_years", message, "info"))
    if unchecked := [file.name for file in files if file.checksum is None]:
        message = (
            f"The archive has no SHA256 or MD5 checksum for {listed(unchecked)}, "
            "so damage in transfer could have gone unseen."
        )
        notes.append(Note("no_checksum", message))
    return files, notes


def _one(document: Document, field: str) -> Any:
    """An index wraps most values in a list of one."""
    value = document.get(field)
    return next(iter(value), None) if isinstance(value, list) else value


def _remote_file(name: str, documents: list[Document]) -> RemoteFile:
    """Replicas are held to the original's size and checksum."""
    links = [str(link).split("|") for document in documents for link in document.get("url", ())]
    addresses = dict.fromkeys(link[0] for link in links if link[-1] == "HTTPServer")
    sizes = (str(_one(document, "size")) for document in documents)
    checksums = (
        Checksum(algorithm, str(_one(document, "checksum")).strip().lower())
        for document in documents
        if (algorithm := str(_one(document, "checksum_type")).lower().replace("-", ""))
        in _ALGORITHMS
        and _one(document, "checksum")
    )
    size = next((int(size) for size in sizes if size.isdecimal() and int(size)), None)
    return RemoteFile(name, tuple(addresses), size, next(checksums, None))


def _months(name: str) -> tuple[int, int]:
    """The first and the last, counted from January of year 0."""
    found = _FILE_NAME.fullmatch(name)
    assert found
    first = int(found[1]) * 12 + int(found[2]) - 1
    return first, int(found[3]) * 12 + int(found[4]) - 1 if found[3] else first


def _month(count: int) -> str:
    return f"{count // 12}-{count % 12 + 1:02}"


def _within_years(name: str) -> bool:
    first, last = _months(name)
    return last // 12 >= FIRST_YEAR and first // 12 <= LAST_YEAR


def _unbroken_span(run: str, names: list[str]) -> tuple[int, int]:
    start, reached = _months(names[0])
    for first, last in map(_months, names):
        if first > reached + 1:
            gap = f"{_month(reached + 1)} to {_month(first - 1)}"
            raise _unusable(run, f"the index lists no file for {gap}")
        reached = max(reached, last)
    return start, reached


def _unusable(run: str, reason: str) -> InputError:
    return InputError(
        PLACE,
        f"{run} cannot be fetched whole: {reason}.",
        "Name another member under `members` or another index under `servers`, "
        "or leave the model out.",
    )
