"""From bytes to text: encodings and line ends, for every format."""

from __future__ import annotations

import codecs
import re

from .._wording import Spelling
from ._errors import ReadError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ENCODING = Spelling("--encoding NAME", "encoding=")
# Western text has letters with accents, one or two at a time, and a few signs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[^\x00-\x7fÀ-ÿŒœ\xa0‘’“”–—…€£°§©®™«»ªº·]")


def decode_text(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Return the text with \\n line ends, and notes on how it was decoded."""
    text, notes = _decode(data, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ReadError(f"this is not a text file. If it is, pass {_ENCODING}.")
    return text.replace("\n\ufeff", "\n"), notes


def _decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    stated = encoding or _marked_encoding(data)
    try:
        return data.decode(stated or "utf-8"), []
    except LookupError:
        raise ReadError(f"{stated!r} is not a known encoding. Pass {_ENCODING}.") from None
    except UnicodeError as error:
        position = getattr(error, "start", 0)
    if stated in (None, "utf-8") and not encoding and not data.startswith(codecs.BOM_UTF8):
        text = data.decode("cp1252", errors="replace")
        mixed = not data[:position].isascii()
        if not mixed and not _NOT_WESTERN.search(text):
            return text, [f"The file is not UTF-8 and was read as Windows-1252; see {_ENCODING}."]
    raise ReadError(
        f"the text is not valid {stated or 'UTF-8'}. Pass {_ENCODING}, such as cp1251.",
        len(re.findall(rb"\r\n?|\n", data[:position])) + 1,
    )


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data[:200])
    # A file saved again in another encoding often keeps its old declaration.
    if declared and not declared[1].lower().startswith(b"utf"):
        return None if data.decode(errors="ignore").encode() == data else declared[1].decode()
    return None
