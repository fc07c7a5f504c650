"""Small stand-ins for CMIP's files, and short ways to ask for them."""

import io
import random
from pathlib import Path

import pytest

from coralcast.climate.esgf import fetch_cmip
from coralcast.errors import InputError
from coralcast.study.climate import CmipDownload
from tests.climate.downloads.archive import Published

MONTHS = {"historical": "185001-201412"}


def publish(tmp_path, experiment, months=None, variable="tos", size=200, model="M", **facets):
    member, grid = facets.get("member", "r1i1p1f1"), facets.get("grid", "gn")
    months = months or MONTHS.get(experiment, "201501-210012")
    path = tmp_path / "published" / facets.get("version", "")
    path /= f"{variable}_Omon_{model}_{experiment}_{member}_{grid}_{months}.nc"
    path.parent.mkdir(parents=True, exist_ok=True)
    seed = f"{path.parent.name}{path.name}"
    path.write_bytes(b"\x89HDF" + random.Random(seed).randbytes(size - 4))
    return Published(path, model, experiment, **facets)


def fetch(
    archive, folder, experiment="historical", model="M", years=(1850, 2300), run=None, **keys
):
    settings = CmipDownload(**archive.cmip_settings(**keys))
    return fetch_cmip(settings, model, experiment, folder, io.StringIO(), years, run)


def refusal(*arguments, **keys):
    with pytest.raises(InputError) as caught:
        fetch(*arguments, **keys)
    assert caught.value.place == "climate.download.cmip"
    return str(caught.value)


def holds(folder, fetched, files):
    """Whether exactly these were fetched, in this order, with their names and their bytes."""
    got = [(Path(name).name, (folder / name).read_bytes()) for name in fetched.files]
    return got == [(file.path.name, file.path.read_bytes()) for file in files]


def warnings(fetched):
    return {note.check: note.message for note in fetched.notes if note.severity == "warning"}
