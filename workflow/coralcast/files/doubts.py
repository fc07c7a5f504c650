"""The mark of a doubt in a study file. It is only a comment, so commands must look for it."""

from pathlib import Path

from coralcast.errors import listed

MARK = "# CHECK:"


def open_doubts(study_file: Path) -> str:
    """A reminder of the marks that are left, or nothing. Loading reports an unreadable file."""
    try:
        lines = study_file.read_text(encoding="utf-8", errors="replace").split("\n")
    except OSError:
        return ""
    marked = [number for number, line in enumerate(lines, 1) if line.lstrip().startswith(MARK)]
    if not marked:
        return ""
    return (
        f"{study_file.name}, line{'s' * (len(marked) > 1)} {listed(marked)}: a CHECK is still "
        "open, so the results may rest on a guess. Answer each, then delete its comment."
    )
