"""Parsing XML without entities, external files or endless nesting."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from .._errors import MAX_DEPTH, ReadError, too_deep


def parse_safely(
    data: bytes | str,
    start: Callable[[str, dict[str, str], int], Any] = lambda *_: None,
    end: Callable[[], Any] = lambda: None,
    text: Callable[[str], Any] | None = None,
) -> None:
    """Call `start` with each element's name, attributes and line, and `end` when it closes."""
    parser, depth = expat.ParserCreate(None, "}"), 0
    body = data.lstrip() if isinstance(data, str) else data  # text ignores its declared encoding
    lines_before = str(data[: len(data) - len(body)]).count("\n")

    def line() -> int:
        return parser.CurrentLineNumber + lines_before

    def opened(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_DEPTH:
            raise too_deep(line())
        start(name, attributes, line())

    def closed(_: str) -> None:
        nonlocal depth
        depth -= 1
        end()

    def refuse(*_: Any) -> None:
        raise ReadError("XML entities and defaults are not read. Remove the DOCTYPE.", line())

    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(body, True)
    except (expat.ExpatError, LookupError) as error:
        cause = expat.ErrorString(error.code) if isinstance(error, expat.ExpatError) else error
        raise ReadError(f"the XML is broken: {cause}.", line()) from None
