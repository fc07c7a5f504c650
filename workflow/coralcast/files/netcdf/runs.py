"""Which run of which model a NetCDF file belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from coralcast.errors import InputError, listed, suggestion
from coralcast.files.netcdf.claims import ROLES, claims_of_attributes, claims_of_name, substance
from coralcast.files.netcdf.opening import opened
from coralcast.files.netcdf.variables import temperature_variable
from coralcast.files.sources import Source


@dataclass(frozen=True)
class RunFile:
    path: str
    label: str
    """What messages call it."""
    model: str
    scenario: str
    member: str
    """Empty when unknown."""
    variable: str


def identify(source: Source) -> RunFile:
    """From the study, else from the header and the file's name, which must then agree."""
    _refuse_table_settings(source)
    with opened(source.path, source.label) as dataset:
        variable = temperature_variable(dataset, source.columns.get("sst", ""), source.label)
        inside = claims_of_attributes(dataset)
    named = claims_of_name(source.path.name)
    model, scenario, member = (
        source.values.get(role, "").strip() or _agreed(role, inside[role], named[role], source)
        for role in ROLES
    )
    if silent := [role for role, name in (("model", model), ("scenario", scenario)) if not name]:
        raise InputError(
            source.label,
            f"neither the file's attributes nor its name give its {' or '.join(silent)}.",
            f"List it under {source.key} as "
            f"`{{path: {source.label}, set: {{model: {model or '…'}, "
            f"scenario: {scenario or '…'}}}}}`.",
        )
    return RunFile(str(source.path), source.label, model, scenario, member, variable)


def spelled_alike(files: Sequence[RunFile]) -> list[RunFile]:
    """Models that differ only in case or punctuation get one spelling, whatever the order."""
    spellings = {substance(name): name for name in sorted({f.model for f in files}, reverse=True)}
    return [replace(file, model=spellings[substance(file.model)]) for file in files]


def _agreed(role: str, inside: str, named: str, source: Source) -> str:
    if inside and named and substance(inside) != substance(named):
        raise InputError(
            source.label,
            f"the {role} is '{named}' in the file's name, but '{inside}' in its attributes.",
            f"Say which is right: `{{path: {source.label}, set: {{{role}: …}}}}`.",
        )
    # The name's spelling, since that is what a file without attributes gets.
    return named or inside


def _refuse_table_settings(source: Source) -> None:
    for setting in ("sheet", "drop", "keep"):
        if source.entry and getattr(source.entry, setting):
            raise InputError(
                source.label,
                f"`{setting}` is for tables, and this is a NetCDF file.",
                f"Remove `{setting}` from its entry under {source.key}.",
            )
    for setting, given, known in (
        ("`set` or the path", source.values, ROLES),
        ("`columns`", source.columns, ("sst",)),
    ):
        if unknown := [role for role in given if role not in known]:
            raise InputError(
                source.label,
                f"{setting} gives '{unknown[0]}', which a NetCDF file does not take there.",
                f"{suggestion(unknown[0], known)}It takes only {listed(known)}.",
            )
