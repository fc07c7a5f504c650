"""What a finished run rests on. While all of it stands, `coralcast run` need not start Snakemake.

That takes longer to start than most reruns take to work. The dates of files may only spare it: if
any differs, Snakemake decides what reruns.
"""

import json
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

_FOLDER = Path(".snakemake", "coralcast", "receipts")

Stamps = dict[str, list[int] | None]


def stamps(paths: Iterable[Path | str]) -> Stamps:
    """Any write moves a file's ctime, which no program can set back."""

    def stamp(path: Path) -> list[int] | None:
        found = path.stat() if path.exists() else None
        return found and [found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns]

    return {str(path): stamp(Path(path)) for path in paths}


def receipt_of(study_file: Path) -> Path:
    return _FOLDER / f"{study_file.stem}.json"


def receipt(
    study_file: Path, watched: Stamps, digests: dict[str, str], versions: dict[str, str]
) -> str:
    """`digests` are those of the users' files, and `versions` those of the libraries."""
    parts = {"watched": watched, "digests": digests, "versions": versions}
    return json.dumps({"study": [str(study_file), __file__], **parts})


def is_up_to_date(study_file: Path) -> bool:
    try:
        last: dict[str, Any] = json.loads(receipt_of(study_file).read_text(encoding="utf-8"))
        if (
            last["study"] != [str(study_file), __file__]
            or stamps(last["watched"]) != last["watched"]
            or any(version(name) != its for name, its in last["versions"].items())
        ):
            return False
    except (OSError, ImportError):
        return False
    # Slow to import, and so last. A pattern may now match a new file.
    from coralcast.io.study_file import find_files, read_study
    from coralcast.steps.fingerprints import stage_digests

    return bool(stage_digests(find_files(read_study(study_file))) == last["digests"])
