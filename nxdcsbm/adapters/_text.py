"""Names as users type them, and as they can safely be shown."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal or break an SVG."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def natural_order(name: Any) -> Any:
    """A sorting key that puts "2" before "10", and "class 2" before "class 10"."""
    if not isinstance(name, str):
        return name
    if re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", name):
        return ["", float(name)], name
    parts = re.split(r"([0-9]{1,15})", name)
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def tell_their_order(names: Sequence[Any]) -> bool:
    """Whether names sort as times do: they differ in one number or letter, or begin with a year."""
    keys = [natural_order(name)[0] for name in names if isinstance(name, str)]
    if len({len(key) for key in keys}) > 1:
        return False
    varying = [parts for parts in zip(*keys, strict=True) if len(set(parts)) > 1]
    texts = [text for parts in varying for text in parts if isinstance(text, str)]
    if texts:
        return len(varying) == 1 and all(re.fullmatch(r"(.*[ _-])?[A-Za-z]", x) for x in texts)
    return len(varying) < 2 or all(1000 <= key[1] < 3000 for key in keys)


def lookalikes(names: Sequence[str], what: str) -> list[str]:
    """A note on names that may be one, typed in two ways."""
    if not names:
        return []
    typed = "\0".join(names) + "\0"
    plain = unicodedata.normalize("NFKC", typed).casefold().replace(".0\0", "\0")
    plain = plain.replace(" \0", "\0").replace("\0 ", "\0")
    keys = plain.split("\0") if plain != typed or type(names[-1]) is not str else ()
    seen: dict[str, int] = {}
    for place, (name, key) in enumerate(zip(names, keys, strict=False)):
        if (twin := seen.setdefault(key, place)) != place:
            pair = (getattr(each, "value", each) for each in (names[twin], name))
            return [
                f"{what} that look alike, such as {' and '.join(map(repr, pair))}, were kept apart."
            ]
    return []
