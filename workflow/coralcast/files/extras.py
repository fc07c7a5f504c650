"""Libraries that only some studies need, asked for before any work is done."""

from importlib.util import find_spec

from coralcast.errors import InputError
from coralcast.study.loaded import Study


def require_extras(study: Study) -> None:
    if study.settings.acidification and not find_spec("PyCO2SYS"):
        raise InputError(
            f"{study.file.name}, key acidification",
            "it needs the package PyCO2SYS, which is not installed.",
            "Install it with `pip install PyCO2SYS`, or install coralcast's extra `carbonate`.",
        )
