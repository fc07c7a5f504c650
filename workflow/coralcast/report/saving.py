"""A finished figure in each format. The same figure always gives the same bytes."""

import io
import re
from collections.abc import Iterable

import matplotlib
from matplotlib.figure import Figure

from coralcast.report.fonts import use_fonts_for_all_letters

_PRINT_DPI = 300
_NO_DATES: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "pdf": {"CreationDate": None},
    "png": {},
}
_NOT_ALLOWED_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def as_svg(figure: Figure) -> str:
    text = _saved(figure, "svg").decode()
    # One control character in a name would make a browser refuse the whole figure.
    return _NOT_ALLOWED_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)


def for_print(figure: Figure, formats: Iterable[str]) -> tuple[dict[str, bytes], str]:
    """The file in each format, laid out as the SVG was, and any letters that show as boxes."""
    has_other_fonts, missing = use_fonts_for_all_letters(figure)
    figure.set_layout_engine("none")
    # Journals ask for TrueType, which not every font can be embedded as.
    font_type = 3 if has_other_fonts else 42
    with matplotlib.rc_context({"savefig.dpi": _PRINT_DPI, "pdf.fonttype": font_type}):
        return {suffix: _saved(figure, suffix) for suffix in formats}, missing


def _saved(figure: Figure, suffix: str) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=suffix, metadata=_NO_DATES[suffix])
    return file.getvalue()
