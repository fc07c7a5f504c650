"""The workflow and the studies that come with coralcast, in a checkout or an installed package."""

from pathlib import Path

from coralcast.errors import InputError, listed, suggestion

_PACKAGE = Path(__file__).parent
ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent.parent


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted((ROOT / "config" / "studies").glob("*.yaml"))}


def shipped_study(name: str, *, otherwise: str = "") -> Path:
    """`otherwise` ends the remedy, where the caller takes something else too."""
    studies = shipped_studies()
    if name not in studies:
        raise InputError(
            name,
            "there is no such study.",
            f"{suggestion(name, studies)}The shipped studies are {listed(studies)}.{otherwise}",
        )
    return studies[name]
