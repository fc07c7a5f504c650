"""Searching one of ESGF's indexes, and choosing among a model's members, grids and versions.

What is assumed of ESGF comes from:
    [search]    docs/source/ESGF_Search_RESTful_API.rst in github.com/ESGF/esg-search, at 33a0fcc
    [metadata]  docs/source/Core_Metadata.rst there, at 7132fbc
    [intake]    intake-esgf 2025.10.22. Its config.py and core/globus.py name the default indexes
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import requests

from coralcast.errors import InputError, listed, suggestion
from coralcast.io.download import (
    Progress,
    ServerError,
    host,
    retrying_session,
)
from coralcast.notes import Note
from coralcast.study.climate import HISTORICAL, CmipDownload

PLACE = "climate.download.cmip"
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
_NATIVE_GRID = "gn"


@dataclass(frozen=True)
class Selection:
    """What `all`, or the default, came to for one experiment. The cache stores its fields."""

    members: tuple[str, ...]
    notes: tuple[Note, ...]


def in_order(members: Iterable[str]) -> tuple[str, ...]:
    """r2 before r10."""
    return tuple(sorted(members, key=lambda name: ([*map(int, re.findall(r"\d+", name))], name)))


# Searching an index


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

    @property
    def name(self) -> str:
        """The same for every copy of this version: `instance_id` in [metadata]."""
        return self.id.partition("|")[0]

    @property
    def run(self) -> str:
        return f"{self.model} {self.experiment} {self.member}"


class Index:
    """A Globus Search index if its address ends in `/v1/index/ID`, and otherwise a Solr one.

    intake-esgf's `ESGFCatalog` is not used: it takes a failed index for an empty one, keeps a
    database in the home folder, and cannot resume a file. The classes beneath it do none of this.
    """

    def __init__(self, address: str, settings: CmipDownload, progress: Progress) -> None:
        from intake_esgf.core import GlobusESGFIndex, SolrESGFIndex

        self.name = host(address)
        self.project = settings.project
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
        self, model: str | None = None, experiments: list[str] | None = None, *, latest: bool = True
    ) -> list[Dataset]:
        """The unretracted runs that have monthly sea surface temperatures."""
        from intake_esgf import conf
        from intake_esgf.exceptions import NoSearchResults

        names = _MODEL_EXPERIMENT_MEMBER[self.project]
        facets = self._options | _MONTHLY_SST[self.project]
        facets |= {"type": "Dataset", "project": self.project, "retracted": False}
        # With no `latest`, every version is listed, and with no `replica`, every copy: [search].
        facets |= {"latest": True} if latest else {}
        facets |= {name: ask for name, ask in zip(names, (model, experiments), strict=False) if ask}

        def search() -> list[Dataset]:
            try:
                with conf.set(additional_df_cols=["number_of_files"]):
                    table = self._index.search(**facets)
            except NoSearchResults:
                return []
            return [_dataset(row.dropna().to_dict(), names) for _, row in table.iterrows()]

        return self._search(search)

    def file_documents(self, datasets: list[Dataset]) -> list[Document]:
        """As the index has them: `get_file_info` fails on a file that has no checksum."""
        from globus_sdk import SearchScrollQuery
        from intake_esgf.core.solr import esg_search

        # A file names its data set's copy in `dataset_id`: [metadata]. Values are joined by OR:
        # [search], Facet Queries, and `match_any` in core/globus.py of [intake].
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

        return self._search(search)

    def _search(self, search: Callable[[], list[Any]]) -> list[Any]:
        """With a count of what arrives, as intake-esgf would ask for ever for an empty page."""
        arrived = total = 0

        def count(response: requests.Response) -> None:
            nonlocal arrived, total
            records, found = _page_counts(response)
            arrived, total = arrived + records, max(total, found)
            if arrived > total or (not records and arrived < total):
                raise ServerError(f"listed {arrived} of the {total} records that it found")

        with retrying_session(self._settings, self._progress, count) as self._index.session:
            try:
                results = search()
            except (ServerError, requests.RequestException):
                raise
            except Exception as error:
                # A record of an unexpected shape can raise anything inside intake-esgf.
                raise ServerError(f"gave an answer that cannot be read ({error!r})") from error
        if arrived != total:
            raise ServerError(f"listed {arrived} of the {total} records that it found")
        return results


def _dataset(row: Document, names: tuple[str, str, str]) -> Dataset:
    model, experiment, member = (str(row[name]) for name in names)
    # An id is `facet.facet.….v20190101|data node`, and `version` is optional: [metadata].
    version = row["id"].partition("|")[0].rpartition(".")[2].removeprefix("v")
    grid, file_count = row.get("grid_label", ""), int(row.get("number_of_files", 0))
    return Dataset(row["id"], model, experiment, member, grid, int(version), file_count)


def _page_counts(response: requests.Response) -> tuple[int, int]:
    """How many records a page holds, and how many the search found, where [intake] finds them."""
    try:
        page = response.json()
        if page.get("responseHeader", {}).get("partialResults"):
            raise ServerError("could search only a part of the archive")
        if "gmeta" in page:
            return len(page["gmeta"]), int(page["total"])
        return len(page["response"]["docs"]), int(page["response"]["numFound"])
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ServerError("sent something other than search results") from error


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


# Which of a model's members, grids and versions to fetch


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

    def versions(self, experiment: str, member: str, grid: str) -> list[list[Dataset]]:
        """Every data node's copy of each version, the newest first, on `grid` if there is one."""
        run = (experiment, member)
        grids = {each.grid for each in self._datasets if (each.experiment, each.member) == run}
        best = min(grids, key=lambda each: (each != grid, each != _NATIVE_GRID, each))
        # Replicas of one version need not agree on whether it is the latest.
        every = self._index.datasets(self._model, [experiment], latest=False)
        found = [each for each in every if (each.member, each.grid) == (member, best)]
        found += [d for d in self._datasets if (d.experiment, d.member, d.grid) == (*run, best)]
        found = sorted(set(found), key=lambda each: (-each.version, each.name, each.id))
        return [list(copies) for _, copies in groupby(found, lambda each: each.name)]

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
