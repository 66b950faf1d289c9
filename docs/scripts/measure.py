"""What the scripts share: timing, runs on all cores, and tables."""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from joblib import Parallel, delayed

Record = dict[str, Any]


def timed(work: Callable[..., Any], *args: Any, **options: Any) -> tuple[float, Any]:
    """Return the seconds that a call took, and its result."""
    start = time.perf_counter()
    result = work(*args, **options)
    return time.perf_counter() - start, result


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print("|---" * len(names) + "|")


def on_all_cores(trial: Callable[..., Any], items: Iterable[Any], *args: Any) -> list[Any]:
    """`trial(item, *args)` for each item, without the warnings that odd graphs give."""

    def quietly(item: Any) -> Any:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return trial(item, *args)

    return Parallel(-1)(delayed(quietly)(item) for item in items)


def run_named(description: str | None, *parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or else all."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=", ".join(by_name))
    names = parser.parse_args().parts
    if unknown := set(names) - set(by_name):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(by_name)}")
    warnings.simplefilter("ignore", UserWarning)
    for name in names or by_name:
        print(f"\n## {name}")
        print(f"\nThat took {timed(by_name[name])[0]:.0f} s.", flush=True)
