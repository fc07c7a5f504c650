"""Finding the shipped Slurm profile, and checking that it can work here."""

import shutil
from importlib.util import find_spec

from snakemake.cli import get_profile_dir

from coralcast.errors import InputError
from coralcast.shipped import ROOT

_PROFILE = ROOT / "profiles" / "slurm"


def with_shipped_profile(arguments: list[str]) -> list[str]:
    """A user's own profile named `slurm` wins, wherever Snakemake would find it."""
    words = [
        part
        for word in arguments
        for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    for at in range(1, len(words)):
        if words[at - 1 : at + 1] == ["--profile", "slurm"] and not get_profile_dir("slurm"):
            _require_plugin()
            words[at] = str(_PROFILE)
    return words


def _require_plugin() -> None:
    if not find_spec("snakemake_executor_plugin_slurm"):
        remedy = "Install it in coralcast's clone with: pip install '.[slurm]'"
        raise InputError("--profile slurm", "Snakemake's plugin for Slurm is missing.", remedy)


def require_sbatch() -> None:
    if not shutil.which("sbatch"):
        remedy = "Run on the cluster's login node, or leave the profile out to run here."
        raise InputError("--profile slurm", "Slurm's sbatch is not on the PATH.", remedy)
