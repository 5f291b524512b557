"""From a path to bytes, text or JSON: the one place where input files are opened."""

from __future__ import annotations

import codecs
import json
import re
import stat
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tso_framework.errors import InputError, suggest
from tso_framework.files.limits import MAX_BYTES, MAX_NESTING, at_most

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
TIFF_MARKS = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"PK\x03\x04": "an archive; unpack it first",
    b"SQLite format": "a GeoPackage or database, and no table",
    b"\x00\x00\x27\x0a": "a shapefile, and no table",
    **dict.fromkeys(TIFF_MARKS, "a raster, which can hold hazards or elevations, but no roads or sites"),
}


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The content of a file that is neither empty nor above the limit."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder, not a file")
        at_most(limit, status.st_size, "bytes", path)
        with path.open("rb") as file:
            content = file.read() if status.st_size else file.read(limit + 1)  # a pipe has no size
    except FileNotFoundError:
        neighbours = [file.name for file in path.parent.glob("*")]
        raise InputError(f"{path}: no such file{suggest(path.name, neighbours)}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    at_most(limit, len(content), "bytes", path)
    if not content.strip():
        raise InputError(f"{path} is empty")
    return content


def decode(content: bytes, path: Path, encoding: str | None, note: Callable[[str], None]) -> str:
    """Decode by the file's own mark, else as UTF-8, else in a legacy code page. Lines end in a newline."""
    for start, what in _NOT_TEXT.items():
        if content.startswith(start):
            raise InputError(f"{path} is {what}")
    marked = _marked_encoding(content)
    try:
        text = _decode(content, path, marked or "utf-8")
    except InputError:
        if marked or (not encoding and _is_mostly_utf8(content)):
            raise
        declared = re.match(rb"\s*<\?xml[^>]*encoding=.((?i:iso|windows|cp|latin)[\w-]+)", content)
        encoding = declared[1].decode() if declared else encoding
        text = _decode(content, path, encoding or "cp1252")
        if not encoding:
            note(f"{path.name} is not UTF-8, so it was read as Windows-1252; --encoding names another")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:200:2], content[1:200:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 > low.count(0):
            return name
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    """UTF-8 with a few damaged bytes would come out of a code page with all its other accents garbled."""
    text = content.decode(errors="replace")
    return len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * text.count("\ufffd")


def _decode(content: bytes, path: Path, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except (LookupError, ValueError) as error:
        if not isinstance(error, UnicodeDecodeError):
            raise InputError(f"there is no text encoding {encoding!r}; try one such as cp1250") from None
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte {content[error.start]:#04x} is not {encoding} text; "
            "save the file as UTF-8, or name its code page with --encoding"
        ) from None


def composed(text: str) -> str:
    """An accented letter as one character, so that ids which look the same are the same."""
    return unicodedata.normalize("NFC", text)


def parse_json(text: str, path: Path) -> Any:
    """Parse JSON that is not nested beyond the limit."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file is cut short" if cut else error.msg
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: bad JSON: {cause}") from None
    except RecursionError:
        raise InputError(f"{path}: more than {MAX_NESTING} levels of nesting, which is the limit") from None
    except ValueError:
        raise InputError(f"{path}: bad JSON: a number is too long") from None
    at_most(MAX_NESTING, _depth(document), "levels of nesting", path)
    if re.search(r"\\u[dD][89a-fA-F]", text) and re.search(
        "[\ud800-\udfff]", json.dumps(document, ensure_ascii=False)
    ):
        raise InputError(f"{path}: bad JSON: a \\u escape gives only half of a character")
    return document


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while level := [value for value in level if type(value) in (list, dict)]:
        level = [child for value in level for child in (value.values() if type(value) is dict else value)]
        depth += 1
    return depth
