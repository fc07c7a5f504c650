"""Keeping a large study's report small, by moving its annexes to pages beside it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from coralcast.files.atomic import replacing, write_text
from coralcast.names import slug
from coralcast.report.blocks import Annex, Block, Figures, Fold, Link, Table

FOLDER = "pages"
MAIN = ""
"""The name of the report itself, among its pages."""

_MOST_BYTES = 12_000_000
_BYTES_PER_CELL = 60
_BASE64 = 4 / 3


def is_too_large(blocks: Iterable[Block]) -> bool:
    return _bytes(blocks) > _MOST_BYTES


def file_name(annex: Annex) -> str:
    return f"{slug(annex.subject)}.html"


def with_links(blocks: Sequence[Block], prefix: str, moved: list[Annex]) -> list[Block]:
    """Each outermost annex is added to `moved`, and leaves a link in its place."""
    kept: list[Block] = []
    for block in blocks:
        if isinstance(block, Annex):
            moved.append(block)
            kept.append(Link(block.summary, prefix + file_name(block)))
        elif isinstance(block, Fold):
            kept.append(replace(block, blocks=with_links(block.blocks, prefix, moved)))
        else:
            kept.append(block)
    return kept


def write_report(report: Path, folder: Path, pages: Mapping[str, str]) -> None:
    with replacing(folder) as scratch:
        scratch.mkdir()
        for name, text in pages.items():
            if name != MAIN:
                write_text(scratch / name, text)
    write_text(report, pages[MAIN])


def _bytes(blocks: Iterable[Block]) -> float:
    total = 0.0
    for block in blocks:
        if isinstance(block, Figures):
            total += _BASE64 * sum(len(picture.svg) for picture in block.pictures)
        elif isinstance(block, Table):
            total += _BYTES_PER_CELL * sum(map(len, block.rows))
        elif isinstance(block, Fold):
            total += _bytes(block.blocks)
    return total
