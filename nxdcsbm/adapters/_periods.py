"""Cutting the times of edges into waves."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from datetime import date, datetime, timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._wording import Spelling
from ..graphs._arrays import Array
from ._unknown import is_blank, plain

PERIOD = Spelling("--period", "period=")
_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
# By numpy's codes. A bare "m" could be minutes or months, and so is neither.
_UNITS = {
    "s": "s|sec|seconds?",
    "m": "min|minutes?",
    "h": "h|hours?",
    "D": "d|days?",
    "W": "w|weeks?",
    "M": "(?-i:M)|months?",
    "Y": "y|years?",
}
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/]([0-9]{1,2})(?:[-/.]([0-9]{1,2})|$)")
_UNIX_SECONDS = 1e8, 1e10  # 1973 to 2286. Other numbers are years, counters or milliseconds
_MOST_EMPTY = 1000
_SUMMER_TIME = timedelta(hours=1)


class Period(NamedTuple):
    length: float
    unit: str | None  # None for the times' own


def read_period(period: Any) -> Period:
    """Parse a number, or a text such as "6h" or "month"."""
    if isinstance(period, str) and (found := re.fullmatch(r"([1-9][0-9]{0,8})? ?(\D+)", period)):
        for unit, spellings in _UNITS.items():
            if re.fullmatch(spellings, found[2], re.IGNORECASE):
                return Period(int(found[1] or 1), unit)
    if (length := _number(period)) is not None and length > 0:
        return Period(int(length) if length % 1 == 0 else length, None)
    raise ValueError(
        f"{Spelling('--period', 'period')} must be a length of time, such as '30s', '15min', '6h', "
        f"'1D', '1W', '1M' (a month) or '1Y', or a positive number; not {period!r:.60}."
    )


def check_period(period: Any, layers: Any) -> None:
    """Refuse a period that cannot be read, or that has no column to cut."""
    if period is None:
        return
    read_period(period)
    if layers is None or isinstance(layers, (list, tuple)):
        raise ValueError(
            f"{PERIOD} cuts one column or edge attribute of times into waves. Name it, as in "
            f"{Spelling('--layers time', 'layers=' + repr('time'))}, or leave out {PERIOD} if the "
            "waves are apart already."
        )


def cut_into_waves(
    times: Sequence[Any] | Array,
    period: Any,
    edge: Callable[[int], Any],
    unobserved_layers: Iterable[str | None],
) -> tuple[list[Hashable], list[str]]:
    """Return each edge's wave, and notes. A wave is named by its start, so names sort by time."""
    if any(layer is not None for layer in unobserved_layers):
        raise ValueError(
            "The graph has pairs that were not observed in some of its layers, so these cannot be "
            f"cut again. Give {PERIOD} only when the original table is read."
        )
    if not len(times):
        return [], []
    length, unit = read_period(period)
    distinct, rows = _read_times(times, edge)
    notes: list[str] = []
    if unit is None:
        steps, name = _cut_numbers(distinct, length)
    else:
        moments, notes = _moments(distinct)
        steps, name = _cut_calendar(moments, int(length), unit)
    used, waves = np.unique(steps, return_inverse=True)
    names = [name(step) for step in used.tolist()]
    span = f"from {names[0]} to {names[-1]}"
    if (n_empty := int(used[-1] - used[0]) + 1 - len(used)) > _MOST_EMPTY:
        raise ValueError(
            f"A period of {period} gives {n_empty:,} empty waves, beside {len(used):,} with edges, "
            f"{span}. Give a longer {PERIOD}, or correct any times that lie far from the rest."
        )
    notes.append(
        f"Waves of {period}, each named by its start: {len(used):,}, {span}. Edges that repeat a "
        "pair within a wave add up."
    )
    if n_empty:
        notes.append(f"Periods that have no edge, and were left out: {n_empty:,}.")
    return np.array(names, dtype=object)[waves[rows]].tolist(), notes


def _read_times(
    times: Sequence[Any] | Array, edge: Callable[[int], Any]
) -> tuple[list[Any], Array]:
    """The distinct times, as all numbers or all datetimes, and each edge's place among them."""
    values = times.tolist() if isinstance(times, np.ndarray) else times
    try:
        places = {value: place for place, value in enumerate(dict.fromkeys(values))}
    except TypeError:
        raise ValueError("The times are lists. Give a pair an edge for each time.") from None
    rows = np.fromiter(map(places.__getitem__, values), np.intp, len(values))
    read = _number if _number(values[0]) is not None else _datetime
    distinct = [*map(read, places)]
    if None in distinct:
        row = int((rows == distinct.index(None)).argmax())
        raise ValueError(f"The edge {edge(row)} {_why_no_time(values[row])}")
    return distinct, rows


def _why_no_time(value: Any) -> str:
    if is_blank(value):
        return "has no time. Give it one, or remove it."
    cause = "cannot be read. Times must be all numbers, or all dates"
    if re.match(r"[0-9]{1,2}([-/.])[0-9]{1,2}\1[0-9]{2}", str(value)):
        cause = "is in a form that may have the day or the month first. Write the dates"
    return (
        f"has the time {str(value)[:40]!r}, which {cause} with the year first, as in 2020-04-23 "
        "or 2020-04-23 14:30."
    )


def _number(value: Any) -> float | None:
    if isinstance(value, str) and len(value) < 40 and re.fullmatch(_NUMBER, value):
        value = int(value) if value.isdigit() else float(value)
    is_number = isinstance(value, Real) and not isinstance(value, (bool, np.timedelta64))
    return plain(value) if is_number and abs(value) < 2**62 else None


def _datetime(value: Any) -> datetime | None:
    if isinstance(value, datetime) and not is_blank(value):
        return value
    if not isinstance(value, (str, date, np.datetime64)):
        return None
    text = str(value).strip()
    if day := _YEAR_FIRST.match(text):
        text = f"{day[1]}-{day[2]:0>2}-{day[3] or 1:0>2}{text[day.end() :]}"
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return None


def _cut_numbers(times: list[Any], length: float) -> tuple[Array, Callable[[Any], Hashable]]:
    """Each time's number of periods after the earliest, and the name of such a number."""
    if isinstance(times[0], datetime):
        raise ValueError(f"The times are dates, so {PERIOD} needs a unit, as in '6h' or '1D'.")
    first = min(times)
    elapsed = np.array(times) - first
    if elapsed.dtype.kind == "i" and isinstance(length, int):
        return elapsed // length, lambda step: first + step * length
    # In floating point 0.3 / 0.1 is just under 3.
    slack = 4 * np.spacing(float(max(abs(first), abs(max(times)))))

    def name(step: float) -> float:
        start = round(first + step * length, -int(np.log10(slack)) - 1)
        return int(start) if start % 1 == 0 else start

    return np.floor((elapsed + slack) / length), name


def _moments(times: list[Any]) -> tuple[Array, list[str]]:
    """The times as datetime64, on the clock by which they are cut, and a note on that clock."""
    if not isinstance(times[0], datetime):
        if not _UNIX_SECONDS[0] <= min(times) <= max(times) < _UNIX_SECONDS[1]:
            raise ValueError(
                f"The times are numbers from {min(times)} to {max(times)}, which are neither "
                f"dates nor Unix seconds. Give {PERIOD} a number in their own unit, or write "
                "them as dates, such as 2020-04-23."
            )
        note = "The times were taken as Unix seconds, and cut by the clock of UTC."
        return np.array(times).astype(np.int64).astype("datetime64[s]"), [note]
    clocks = np.array([time.replace(tzinfo=None) for time in times], "datetime64[s]")
    offsets = [time.utcoffset() or timedelta() for time in times]
    if max(offsets) - min(offsets) <= _SUMMER_TIME:
        return clocks, []
    note = "The times are in several time zones, and were cut by the clock of UTC."
    return clocks - np.array(offsets, "timedelta64[s]"), [note]


def _cut_calendar(
    moments: Array, length: int, unit: str
) -> tuple[Array, Callable[[Any], Hashable]]:
    """As `_cut_numbers`, but from the first midnight, Monday or January."""
    origin = moments.min().astype("datetime64[Y]" if unit in "MY" else "datetime64[D]")
    if unit == "W":  # numpy's own weeks start on Thursdays
        origin, length, unit = np.busday_offset(origin, 0, "backward", "Mon"), 7 * length, "D"
    kind = f"datetime64[{unit}]"
    origin = origin.astype(kind)

    def name(step: int) -> str:
        start = origin + np.timedelta64(step * length, unit)  # type: ignore[call-overload]
        return str(start).replace("T", " ") + ":00" * (unit == "h")

    return (moments.astype(kind) - origin).astype(np.int64) // length, name
