"""From bytes to text: encodings and line ends, for every format."""

from __future__ import annotations

from charset_normalizer import from_bytes
from charset_normalizer.utils import any_specified_encoding

from .._wording import Spelling
from ._errors import ReadError

_ENCODING = Spelling("--encoding NAME", "encoding=")
_WIDE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
_MOST_MESS = 0.5  # the library expects prose, and a table of names is far from that


def decode_text(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Return the text with \\n line ends, and notes on how it was decoded."""
    text, notes = _as_stated(data, encoding) if encoding else _as_found(data)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise ReadError(f"this is not a text file. If it is, pass {_ENCODING}.")
    return text.replace("\n\ufeff", "\n"), notes


def _as_stated(data: bytes, encoding: str) -> tuple[str, list[str]]:
    try:
        return data.decode(encoding), []
    except (LookupError, UnicodeError) as error:
        raise ReadError(f"{error}. Pass another {_ENCODING}.") from None


def _as_found(data: bytes) -> tuple[str, list[str]]:
    declared = data.startswith(b"<?xml") and any_specified_encoding(data[:200])
    declared = declared if declared and declared != "utf_8" else "cp1252"
    likely = _WIDE if 0 in data[:99] else ["utf_8", "utf_16", declared]
    matches = from_bytes(
        data, cp_isolation=likely, threshold=_MOST_MESS, preemptive_behaviour=False
    )
    if not matches:
        raise ReadError(
            f"this is neither Unicode nor Western European text. Pass {_ENCODING}, such as cp1251."
        )
    # The library ranks by language, which a list of names does not have.
    found = min(matches, key=lambda each: each.encoding != "utf_8")
    note = f"The file is not UTF-8 and was read as Windows-1252; see {_ENCODING}."
    return str(found), [note] if found.encoding == "cp1252" else []
