"""The study's `exports`: the files that are written for other programs."""

from typing import Annotated, Literal, get_args

from coralcast.study.section import OneOrMany, Section

FigureFormat = Literal["pdf", "png", "csv"]


class ExportSettings(Section):
    """What is written beside the report and the tables. Less saves a large study time and room."""

    figures: Annotated[tuple[FigureFormat, ...], OneOrMany] = get_args(FigureFormat)
    """The formats of each figure, besides SVG. `csv` is its numbers."""
    kernels: bool = True
    """Whether to write each kernel and its parts as CSV."""
