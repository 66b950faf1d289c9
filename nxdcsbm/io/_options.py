"""Which reading options apply to which input, so that none is ignored in silence."""

from __future__ import annotations

from .._wording import Spelling
from ._errors import AS_EDGES, Hints, ReadError

BINARY = ("xlsx", "npz", "mat")
TABLES = ("edgelist", "xlsx", "adjlist", "sif")
IN_MEMORY = "a DataFrame"
_WITH_PARTS = ("xlsx", "npz", "mat", "dl", "pajek")


def check_options(kind: str, hints: Hints, encoding: str | None, format: str | None) -> list[str]:
    """Refuse an option that asks for what this `kind` of input lacks. Note a needless one."""
    if (
        kind not in (*TABLES, IN_MEMORY)
        and (hints.columns, hints.header, hints.delimiter) != (None,) * 3
    ):
        raise ReadError(f"columns, header and delimiter apply to tables, but this is {kind}.")
    if kind in ("adjlist", "sif") and hints.columns is not None:
        cure = f"Leave it out, or pass {AS_EDGES}."
        raise ReadError(f"columns applies to edge lists, but this is {kind}. {cure}")
    if kind not in _WITH_PARTS and hints.sheet is not None:
        raise ReadError(
            f"sheet chooses among several networks, but this is {kind}, which holds one. Leave it "
            f"out. For one kind of tie, see {Spelling('--only-layer', 'layers=')}."
        )
    needless = {
        "delimiter": kind in ("xlsx", IN_MEMORY) and hints.delimiter,
        "encoding": kind in (*BINARY, IN_MEMORY) and encoding,
        "keep_zeros": kind not in ("edgelist", "xlsx", IN_MEMORY) and hints.keep_zeros,
        "format": kind == IN_MEMORY and format,
        "header": kind == IN_MEMORY and hints.header is False,
    }
    options = (Spelling(f"--{x.replace('_', '-')}", x) for x, given in needless.items() if given)
    return [f"The option {option} does not apply to {kind}." for option in options]
