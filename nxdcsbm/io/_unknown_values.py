"""Taking out the values of node attributes that a file writes for "not known"."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from ..adapters._unknown import is_unknown, spells_unknown
from ._errors import KEEP_NA, NO_KEEP_NA

_NAMING = ("label", "name", "id")
_CODE = re.compile("[A-Z]{2}")  # among these, NA may be Namibia or North America
_SHOWN = 3


def drop_unknown(
    records: Sequence[dict[str, Any]],
    keep_na: bool | None,
    spells: Callable[[str], bool] = spells_unknown,
) -> list[str]:
    """Remove such values from the records, and return notes."""
    if keep_na:
        return []
    suspects: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for record in records:
        for name, value in record.items():
            is_pajeks = type(value) in (int, float) and value == value and is_unknown(value)
            if is_pajeks or (isinstance(value, str) and value and spells(value)):
                suspects[name].append(record)
    dropped, kept = Counter[str](), []
    for name, holders in suspects.items():
        if str(name).lower() in _NAMING:
            continue
        is_code = keep_na is None and _are_codes([record.get(name) for record in records])
        for record in holders:
            if is_code and record[name] == "NA":
                kept.append(repr(name))
            else:
                dropped[f"{record.pop(name)!r} in {name!r}"] += 1
    notes = []
    if dropped:
        shown = ", ".join([*dropped][:_SHOWN]) + ", and others" * (len(dropped) > _SHOWN)
        notes.append(
            f"Values taken as unknown: {dropped.total():,} ({shown}); {KEEP_NA} keeps them."
        )
    if kept:
        notes.append(
            f"'NA' in {', '.join(dict.fromkeys(kept))} was taken as a code like the others; if it "
            f"means unknown, pass {NO_KEEP_NA}."
        )
    return notes


def is_our_output(records: Sequence[dict[str, Any]]) -> bool:
    """We leave out what is unknown, so any NA in our own files is a value."""
    return bool(records) and not {"sbm_block", "dcsbm_block"}.isdisjoint(records[0])


def _are_codes(values: list[Any]) -> bool:
    others = {value for value in values if isinstance(value, str) and not spells_unknown(value)}
    return sum(bool(_CODE.fullmatch(value)) for value in others) > 0.7 * len(others)
