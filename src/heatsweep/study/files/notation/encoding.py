"""The text of a table file, in whichever encoding it has; and the names of the formats that hold no table."""

import codecs
import json
import re

from heatsweep.problem.values.notation import plain_maths
from heatsweep.refusals import Refusal
from heatsweep.study.files.notation.headings import read_heading
from heatsweep.study.parsing.text import decode

_SIGNATURES = {
    b"PK\x03\x04": "a ZIP archive, or a workbook without its suffix. Unpack it, or name it .xlsx",
    b"\x1f\x8b": "packed by gzip. Unpack it",
    b"%PDF": "a PDF document, which is not read. Copy its table into a CSV file",
    b"PAR1": "a Parquet file, which is not read. Export it as CSV",
    b"TDSm": "a TDMS file, which is not read. Export it as CSV",
    b"MATLAB 5": "a MAT file, which is not read. Export it as CSV",
    b"SQLite format": "an SQLite database, which is not read. Export its table as CSV",
}
_CODE_PAGES = ["cp932", "gb18030", "cp949", "cp950", "cp1251", "cp1253", "koi8_r", "cp866", "cp1250"]
# Western text seldom has four bytes in a row beyond ASCII, and Windows-1252 lacks five bytes altogether.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
_WESTERN = "cp1252"
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_TRIED_LINES = 30
_TRIED_CELLS = 200


def table_text(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Decodes a table file, in the study's `encoding` if it names one. Returns its text, and any warning."""
    for signature, what in _SIGNATURES.items():
        if data.startswith(signature):
            raise Refusal(f"this is {what}")
    warnings = []
    if encoding is None and (encoding := _detected(data)):
        warnings.append(f"it is not UTF-8, and was read as {encoding}. Name its `encoding` to be sure")
    text = decode(_as_utf8(data, encoding) if encoding else data)
    if _is_json(text.strip()):
        raise Refusal(
            "this is JSON, which is not read. Save its columns as CSV, or write them in the study, as in "
            "{time: [0, 60], value: [20, 300]}"
        )
    return text, warnings


def _as_utf8(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise Refusal(f"unknown encoding '{encoding}'. Expected a name such as shift-jis, gbk or cp1251") from None
    except ValueError:
        raise Refusal(f"it is not in {encoding}. Name its own `encoding`, or save it as UTF-8") from None


def _detected(data: bytes) -> str | None:
    """Tells the code page of a file that is neither Unicode nor Western. Returns None for one that is.

    A header is too short for a detector alone, so it chooses among the code pages in which most headings make sense.
    """
    if b"\0" in data[:400] or data.startswith(_UTF16_MARKS) or _is_utf8(data):
        return None
    # Rows of numbers would drown the few words that show the language.
    words = b"\n".join([line for line in data.splitlines() if not line.isascii()][:_TRIED_LINES])
    sense = {page: _known_headings(words, page) for page in [_WESTERN, *_CODE_PAGES]}
    likeliest = [page for page, count in sense.items() if count == max(sense.values())]
    if _WESTERN in likeliest and not _NOT_WESTERN.search(words):
        return None
    import charset_normalizer

    likeliest = [page for page in likeliest if page != _WESTERN]
    best = charset_normalizer.from_bytes(words, cp_isolation=likeliest).best() if len(likeliest) > 1 else None
    if best is None and max(sense.values()) <= 0 and sense[_WESTERN] < 0:
        raise Refusal("its encoding cannot be told. Name it with `encoding`, or save it as UTF-8")
    if best is None and sense[_WESTERN] == max(sense.values()):
        return None
    return best.encoding if best else likeliest[0]


def _known_headings(words: bytes, code_page: str) -> int:
    """Counts the units, times and variables that the cells of `words` name in a code page. -1 if they are not in it."""
    try:
        text = plain_maths(words.decode(code_page))
    except UnicodeDecodeError:
        return -1
    cells = re.split(r'[;\t\n"]|,(?! )', text)[:_TRIED_CELLS]
    headings = [read_heading(cell.strip()[:200]) for cell in cells]
    return sum(bool(one.unit) + bool(one.is_time or one.variable) for one in headings)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _is_json(text: str) -> bool:
    """Whether `text` is one JSON document, or has one on each line."""
    if not (text.startswith(("{", "[")) and text.endswith(("}", "]"))):
        return False
    try:
        json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return False
    return True
