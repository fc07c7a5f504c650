"""One of ESGF's indexes, searched through intake-esgf.

Its `ESGFCatalog` is not used: that takes a failed index for an empty one, keeps a database and a
cache in the home folder, and cannot resume a file. The index classes beneath it do none of this.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import requests

from coralcast.downloads.cmip_cache import PLACE
from coralcast.downloads.esgf_pages import CheckedPages
from coralcast.downloads.progress import Progress
from coralcast.downloads.web import GaveUpError, ServerError, host, patiently
from coralcast.errors import InputError
from coralcast.study.downloads import CmipDownload

Document = dict[str, Any]

_PAGE_SIZE = 1000
_MONTHLY_SST = {
    "CMIP6": {"variable_id": "tos", "table_id": "Omon"},
    "CMIP5": {"variable": "tos", "cmor_table": "Omon"},
}
_MODEL_EXPERIMENT_MEMBER = {
    "CMIP6": ("source_id", "experiment_id", "member_id"),
    "CMIP5": ("model", "experiment", "ensemble"),
}


@dataclass(frozen=True)
class Dataset:
    """One data node's copy of one version of a run."""

    id: str
    model: str
    experiment: str
    member: str
    grid: str
    """Empty in CMIP5, which has one grid a model."""
    version: int
    file_count: int
    """Of all its variables; 0 where the index does not say."""


def import_intake_esgf(scratch: Path) -> None:
    """Importing it makes a folder in the home folder, so it is lent one under `scratch`."""
    homes = {name: os.environ.get(name) for name in ("HOME", "USERPROFILE")}
    with TemporaryDirectory(prefix=".", dir=scratch) as home:
        os.environ.update(dict.fromkeys(homes, str(Path(home).resolve())))
        try:
            import_module("intake_esgf")
        except ImportError as error:
            raise InputError(
                PLACE,
                f"searching ESGF needs intake-esgf, which cannot be imported ({error}).",
                "Install it with: pip install 'coralcast[download]'",
            ) from error
        finally:
            for name, value in homes.items():
                if value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = value


class Index:
    """A Globus Search index if its address ends in `/v1/index/ID`, and otherwise a Solr one."""

    def __init__(self, address: str, settings: CmipDownload, progress: Progress) -> None:
        from intake_esgf.core import GlobusESGFIndex, SolrESGFIndex

        self.name = host(address)
        self.project = settings.project
        self._address = address
        self._settings = settings
        self._progress = progress
        self._globus = re.fullmatch(r"(.*/)v1/index/([^/]+)", address)
        self._index: Any
        if self._globus:
            self._index = GlobusESGFIndex(self._globus[2])  # type: ignore[no-untyped-call]
            self._index.client.base_url = self._globus[1]
            self._options: Document = {}
        else:
            self._index = SolrESGFIndex(distrib=True)
            self._index.url = re.sub(r"/esg-search(/search)?$", "", address)
            self._options = {"limit": _PAGE_SIZE, "distrib": True}

    def datasets(
        self, model: str | None = None, experiments: list[str] | None = None
    ) -> list[Dataset]:
        """The current, unretracted runs that have monthly sea surface temperatures."""
        from intake_esgf import conf
        from intake_esgf.exceptions import NoSearchResults

        names = _MODEL_EXPERIMENT_MEMBER[self.project]
        facets = self._options | _MONTHLY_SST[self.project]
        facets |= {"type": "Dataset", "project": self.project, "latest": True, "retracted": False}
        facets |= {name: ask for name, ask in zip(names, (model, experiments), strict=False) if ask}

        def search() -> list[Dataset]:
            try:
                with conf.set(additional_df_cols=["number_of_files"]):
                    table = self._index.search(**facets)
            except NoSearchResults:
                return []
            return [_dataset(row.dropna().to_dict(), names) for _, row in table.iterrows()]

        return self._whole(search)

    def file_documents(self, datasets: list[Dataset]) -> list[Document]:
        """As the index has them: `get_file_info` fails on a file that has no checksum."""
        from globus_sdk import SearchScrollQuery
        from intake_esgf.core.solr import esg_search

        facets = {"type": ["File"], "dataset_id": [dataset.id for dataset in datasets]}

        def search() -> list[Document]:
            index = self._index
            if not self._globus:
                pages = esg_search(index.session, index.url, **facets, **self._options)
                return [document for page in pages for document in page["response"]["docs"]]
            query = SearchScrollQuery("").set_limit(_PAGE_SIZE)
            for name, values in facets.items():
                query.add_filter(name, values, type="match_any")
            pages = index.client.paginated.scroll(index.index_id, query)
            return [found["entries"][0]["content"] for page in pages for found in page["gmeta"]]

        return self._whole(search)

    def _whole(self, search: Callable[[], list[Any]]) -> list[Any]:
        def attempt(_: str) -> list[Any]:
            pages = CheckedPages(self._settings)
            with requests.Session() as session:
                session.mount("http://", pages)
                session.mount("https://", pages)
                self._index.session = session
                try:
                    found = search()
                except (ServerError, requests.RequestException):
                    raise
                except Exception as error:
                    # A record of an unexpected shape can raise anything inside intake-esgf.
                    raise ServerError(f"gave an answer that cannot be read ({error!r})") from error
            pages.check_all_arrived()
            return found

        try:
            return patiently(attempt, [self._address], self._settings, self._progress)
        except GaveUpError as error:
            raise InputError(
                PLACE,
                f"the search of ESGF failed: {error}.",
                "Check the connection and run again, or name another index under `servers`.",
            ) from error


def _dataset(row: Document, names: tuple[str, str, str]) -> Dataset:
    model, experiment, member = (str(row[name]) for name in names)
    # An id is `facet.facet.….v20190101|data node`. The `version` facet is often just 1.
    version = row["id"].partition("|")[0].rpartition(".")[2].removeprefix("v")
    grid, file_count = row.get("grid_label", ""), int(row.get("number_of_files", 0))
    return Dataset(row["id"], model, experiment, member, grid, int(version), file_count)
