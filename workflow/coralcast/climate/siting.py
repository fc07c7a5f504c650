"""The rows of users' climate files that belong to one site. Those that name none serve all."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath

from coralcast.errors import InputError, listed, suggestion
from coralcast.files.filters import among
from coralcast.files.sources import Source
from coralcast.files.user_tables import Table, read_table
from coralcast.study.climate import SiteClimate


def read_at_site(
    sources: Sequence[Source],
    climate: SiteClimate,
    *,
    required: Sequence[str],
    optional: Sequence[str],
) -> list[Table]:
    tables = (
        rows_at_site(read_table(source, required=required, optional=[*optional, "site"]), climate)
        for source in sources_at_site(sources, climate)
    )
    return [table for table in tables if len(table)]


def sources_at_site(sources: Iterable[Source], climate: SiteClimate) -> list[Source]:
    """Without those that the study gives to another site."""
    return [
        source
        for source in sources
        if not climate.name or among([source.values.get("site", climate.name)], [climate.name])[0]
    ]


def rows_at_site(table: Table, climate: SiteClimate) -> Table:
    if "site" not in table:
        _refuse_a_sites_name(table, climate)
        return table
    names = table.text("site")
    distinct = names.unique()
    if not climate.name:
        if len(distinct) > 1:
            raise InputError(
                table.label,
                f"it has several sites: {listed(distinct)}.",
                "List them in a table under `sites`, or choose one with `keep: {site: […]}`.",
            )
        return table
    for name in distinct[~among(distinct, climate.every_site)]:
        raise table.error(
            int((names == name).to_numpy().argmax()),
            f"'{name}' is not in the study's table of sites." if name else "the site is missing.",
            f"{suggestion(name, climate.every_site)}Name a site that is listed, or `drop` the row.",
        )
    return table.only(names.isin(distinct[among(distinct, [climate.name])]).to_numpy())


def _refuse_a_sites_name(table: Table, climate: SiteClimate) -> None:
    stem = PurePath(table.label).stem
    if len(climate.every_site) > 1 and among([stem], climate.every_site)[0]:
        raise InputError(
            table.label,
            "it is named after one site, and would serve them all.",
            "Put `{site}` in its path in the study, or give it `set: {site: …}`.",
        )


def no_data(climate: SiteClimate, key: str, study_file: Path) -> InputError:
    return InputError(
        f"{study_file.name}, key climate.{key}",
        f"no file has rows for the site '{climate.name}'.",
        "Add some, with its name in a column `site` or under `set`, or remove it from `sites`.",
    )


@contextmanager
def naming_the_site(climate: SiteClimate) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not climate.name or f"'{climate.name}'" in error.cause:
            raise
        raise InputError(f"site {climate.name}, {error.place}", error.cause, error.remedy) from None
