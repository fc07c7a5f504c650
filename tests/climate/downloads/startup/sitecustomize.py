"""Guards every Python process that has this folder on its PYTHONPATH."""

from pathlib import Path
from runpy import run_path

guard = run_path(str(Path(__file__).parent.parent / "loopback.py"))["loopback_only"]()
guard.__enter__()
