"""CMIP's monthly sea surface temperatures, from the cache or else from ESGF."""

from pathlib import Path
from typing import TextIO

from coralcast.downloads.cache import locked
from coralcast.downloads.cmip_cache import PLACE, ModelCache
from coralcast.downloads.fetched import Fetched
from coralcast.downloads.progress import Progress
from coralcast.study.downloads import CmipDownload


def cached_cmip(
    settings: CmipDownload, model: str, experiment: str, folder: Path
) -> Fetched | None:
    """Every member's files in time order, if all are there. It neither connects nor writes."""
    cache = ModelCache(settings, model, folder)
    if (selection := cache.selection(experiment)) is None:
        return None
    runs = [run for member in selection.members if (run := cache.run(experiment, member))]
    if len(runs) < len(selection.members):
        return None
    return Fetched(
        files=tuple(file.path for run in runs for file in run.files),
        notes=(*selection.notes, *(note for run in runs for note in run.notes)),
    )


def fetch_cmip(
    settings: CmipDownload, model: str, experiment: str, folder: Path, progress: TextIO
) -> Fetched:
    """As `cached_cmip`, after fetching what the cache lacks."""
    if fetched := cached_cmip(settings, model, experiment, folder):
        return fetched
    # Planning a run asks the cache alone, and should not wait for these imports.
    from coralcast.downloads.cmip_fetching import Fetching

    cache = ModelCache(settings, model, folder)
    lines = Progress(progress, f"{model} {experiment}")
    with locked(cache.directory(experiment), PLACE, lines):
        # The job that held the lock may have fetched it.
        if not cached_cmip(settings, model, experiment, folder):
            Fetching(settings, cache, experiment, lines).fill_cache()
        fetched = cached_cmip(settings, model, experiment, folder)
    assert fetched
    lines.say("downloaded")
    return fetched
