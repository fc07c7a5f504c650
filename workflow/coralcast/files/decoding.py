"""A text file in any usual encoding, as UTF-8."""

import codecs
import re
from pathlib import Path

import numpy as np

from coralcast.errors import InputError
from coralcast.files.kinds import read_bytes

_SAVE_AS_CSV = "Save the table as CSV (in Excel: Save As, CSV UTF-8) and list that file."
_UNPACK = "Unpack it and list the CSV file inside."
_SAMPLE_BYTES = 4096
_SAMPLE_LINES = 500

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_EAST_ASIAN = ["cp932", "gb18030", "cp950", "cp949"]
_OTHER_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
_CONTROL_BYTES = bytes([*range(9), *range(14, 26), *range(28, 32)])
_OTHER_FORMATS = [
    (rb"(?s)PK\x03\x04.*(xl/|Content_Types|opendocument)", "a document", _SAVE_AS_CSV),
    (rb"PK\x03\x04|PK\x05\x06", "a zip archive", _UNPACK),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd", "a compressed file", _UNPACK),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*", "an image", _SAVE_AS_CSV),
    (rb"%PDF-", "a PDF", _SAVE_AS_CSV),
    (rb"CDF[\x01\x02\x05]|\x89HDF", "a NetCDF or HDF file", "List a CSV file here."),
    (rb"(?i)\s*(<\?xml|<!doctype|<html|<table|\{\\rtf)", "a web page or document", _SAVE_AS_CSV),
]


def read_as_utf8(path: Path, label: str) -> bytes:
    """The text of a file. Anything that is not text is refused, by its kind where that is known."""
    content = read_bytes(path, label)
    for signature, kind, remedy in _OTHER_FORMATS:
        if re.match(signature, content[:_SAMPLE_BYTES]):
            raise InputError(label, f"this is {kind}, not a table.", remedy)
    if encoding := _unicode_encoding(content):
        content = _recoded(content, encoding, label)
    _refuse_control_bytes(content, label)
    if not content.isascii() and not _decodes(content, "utf-8"):
        content = _recoded(content, _code_page(content), label)
    # Old DOS programs end a file with Ctrl-Z.
    return content.removesuffix(b"\x1a")


def _refuse_control_bytes(content: bytes, label: str) -> None:
    text = np.frombuffer(content, dtype=np.uint8)
    present = np.bincount(text[text < ord(" ")], minlength=ord(" "))
    found = [content.find(byte) for byte in _CONTROL_BYTES if present[byte]]
    if len(found) > 2:
        raise InputError(label, "this is a binary file, not a table.", _SAVE_AS_CSV)
    if found:
        raise InputError(
            f"{label}, line {len(content[: min(found) + 1].splitlines())}",
            "there is an invisible control character here; the file may be damaged.",
            "Retype the line, or save the table again as CSV.",
        )


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero that goes with every digit and delimiter.
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(content: bytes) -> str:
    """The encoding of a file that is not valid Unicode."""
    lines = list(dict.fromkeys(line for line in content.splitlines() if not line.isascii()))
    in_utf8 = sum(_decodes(line, "utf-8") for line in lines)
    if in_utf8 > len(lines) / 2:
        return "utf-8"
    sample = b"\n".join(lines[:_SAMPLE_LINES])
    # Detectors go astray on the odd é or ² in a table, so ask only about whole words.
    if re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample):
        from charset_normalizer import from_bytes

        likeliest = from_bytes(sample, cp_isolation=[*_EAST_ASIAN, *_OTHER_ALPHABETS, "cp1252"])
        if (match := likeliest.best()) and match.encoding != "cp1252":
            return match.encoding
    if in_utf8:
        # Decoding then stops at the first odd line; cp1252 would spell one name in two ways.
        return "utf-8"
    # Where a Mac has its accented letters, Windows has gaps and rare signs.
    on_a_mac = re.search(rb"[\x81\x87-\x89\x8d-\x90\x9d]|[a-z][\x8e\x9f]", sample)
    return "mac-roman" if on_a_mac else "cp1252"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _recoded(content: bytes, encoding: str, label: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, "replace")
        line = len(re.findall(r"\r\n|\r|\n", before)) + 1
        raise InputError(
            f"{label}, line {line}",
            "the file mixes text encodings, or is damaged here.",
            "Retype any accents and symbols on this line, and save the file as CSV UTF-8.",
        ) from None
