"""Which of a file's variables holds the temperature."""

import netCDF4

from coralcast.errors import InputError, listed, suggestion
from coralcast.files.netcdf.opening import attribute

_SEA_NAMES = ("tos", "sst", "analysed_sst", "crw_sst", "sea_surface_temperature")
_SEA_STANDARD_NAMES = (
    "sea_surface_temperature",
    "sea_surface_foundation_temperature",
    "sea_surface_skin_temperature",
    "sea_surface_subskin_temperature",
)
_GLOBAL_MEAN = "tosga"
_AIR_NAMES = ("tas", "tasmax", "tasmin", "t2m", "ts")
_AIR_STANDARD_NAMES = ("air_temperature", "surface_temperature")


def temperature_variable(dataset: netCDF4.Dataset, asked: str, label: str) -> str:
    """`asked` is the study's choice, or empty."""
    variables = dataset.variables
    held = f"Its variables are {listed(variables) or 'none'}."
    if asked in variables:
        return asked
    if asked:
        remedy = f"{suggestion(asked, variables)}{held}"
        raise InputError(label, f"the file has no variable '{asked}'.", remedy)

    named = [name for name in variables if name.casefold() in _SEA_NAMES]
    standard = [
        name
        for name, variable in variables.items()
        if attribute(variable, "standard_name") in _SEA_STANDARD_NAMES and name != _GLOBAL_MEAN
    ]
    sea = [name for name in dict.fromkeys(standard + named) if not is_air(dataset, name)]
    if (declared := attribute(dataset, "variable_id")) in sea:
        return declared
    if len(sea) == 1:
        return sea[0]
    if sea:
        raise InputError(
            label,
            f"several variables could be the sea surface temperature: {listed(sea)}.",
            f"Choose one in the file's entry, as in `columns: {{sst: {sea[0]}}}`.",
        )
    if air := [name for name in variables if is_air(dataset, name)]:
        raise InputError(
            label,
            f"'{air[0]}' is the temperature of the air or the ground, not of the sea.",
            "Use the model's `tos` files. To use this all the same, "
            f"add `columns: {{sst: {air[0]}}}` to the file's entry.",
        )
    raise InputError(
        label,
        "no variable is marked as a sea surface temperature.",
        f"{held} If one of them is, add `columns: {{sst: …}}` to the file's entry.",
    )


def is_air(dataset: netCDF4.Dataset, name: str) -> bool:
    """Such a field covers land and ice too, and so cannot show where the sea is."""
    standard_name = attribute(dataset.variables[name], "standard_name")
    if name.casefold() in _SEA_NAMES:
        # Reanalyses give their sea temperature the standard name of any surface's.
        return standard_name == "air_temperature"
    return name.casefold() in _AIR_NAMES or standard_name in _AIR_STANDARD_NAMES
