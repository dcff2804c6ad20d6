"""Bytes to text, however an editor or spreadsheet saved them."""

import codecs
import unicodedata
from pathlib import Path

from heatsweep.refusals import Refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\x1a"))
_SPACES = dict.fromkeys(map(ord, "\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000"), " ")


def read_bytes(path: Path, limit: int) -> bytes:
    """Reads a file, and refuses one that cannot be read or has more than `limit` bytes."""
    try:
        if path.exists() and not path.is_file():
            raise Refusal(f"'{path.name}' is not a file")
        size = path.stat().st_size
        data = path.read_bytes() if size <= limit else b""
    except (OSError, ValueError) as error:
        raise Refusal(f"cannot read '{path}': {getattr(error, 'strerror', error)}") from None
    if size > limit:
        raise Refusal(f"'{path.name}' is larger than the limit of {limit / 1e6:g} MB")
    return data


def decode(data: bytes) -> str:
    """Decodes UTF-8, UTF-16, UTF-32 or Windows-1252, into text with plain spaces and line ends."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        raise Refusal("the file's encoding is not one heatsweep can tell. Save it as UTF-8") from None
    if "\0" in text:
        raise Refusal("this is not a text file. Save it as plain text in UTF-8")
    text = unicodedata.normalize("NFC", text).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for character, plain in (_INVISIBLE | _SPACES).items():
        text = text.replace(chr(character), plain or "")
    return text


def _encoding(data: bytes) -> str:
    """Tells the encoding by a byte order mark, or by the zeros of UTF-16, or by whether UTF-8 serves."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:400]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
