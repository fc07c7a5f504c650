"""What a file's attributes and its name say of its model, scenario and member."""

import re

import netCDF4

from coralcast.files.netcdf.opening import attribute

ROLES = ("model", "scenario", "member")

_CMIP_NAME = re.compile(
    r"(?:^|_)[A-Za-z0-9]+_[A-Za-z0-9]*(?:mon|day|hr|yr|clim)[A-Za-z]*"
    r"_(?P<model>[^_]+)_(?P<scenario>[^_]+)"
    r"_(?P<member>(?:s\d{4}-)?r\d+i\d+p\d+(?:f\d+)?)(?![A-Za-z0-9])"
)
_CMIP5_MEMBER = {"r": "realization", "i": "initialization_method", "p": "physics_version"}


def claims_of_name(file_name: str) -> dict[str, str]:
    match = _CMIP_NAME.search(file_name)
    return {role: match[role] if match else "" for role in ROLES}


def claims_of_attributes(dataset: netCDF4.Dataset) -> dict[str, str]:
    model = attribute(dataset, "source_id") or attribute(dataset, "model_id")
    return {
        # As CMIP spells it in file names, where CESM1(BGC) is CESM1-BGC.
        "model": re.sub(r"[\W_]+", "-", model).strip("-"),
        "scenario": attribute(dataset, "experiment_id"),
        "member": _member(dataset),
    }


def substance(name: str) -> str:
    """What is left without case and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def _member(dataset: netCDF4.Dataset) -> str:
    if variant := attribute(dataset, "variant_label"):
        start = attribute(dataset, "sub_experiment_id")
        return f"{start}-{variant}" if re.fullmatch(r"s\d{4}", start) else variant
    member = ""
    for letter, name in _CMIP5_MEMBER.items():
        if not (index := re.fullmatch(r"(\d+)(?:\.0)?", attribute(dataset, name))):
            return ""
        member += f"{letter}{int(index[1])}"
    return member
