"""From a column for each layer to a row for each tie."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..adapters._layers import USUAL_LAYER
from ..adapters._unobserved import missing_as_empty, settle_missing
from ..graphs._arrays import Array
from ._cells import as_numbers
from ._contents import FileContents, as_list
from ._errors import LAYERS, ReadError
from ._matrices import weight_column
from .tables._matrix_signs import cell_value


def one_row_for_each_tie(
    contents: FileContents, names: list[str], weight: str | None
) -> FileContents:
    """From a column for each layer, in which any cell but 0 or a blank is a tie."""
    if len(set(names)) < len(names):
        raise ReadError(f"{LAYERS} names one column twice.")
    cells = np.column_stack([_tie_values(contents, name) for name in names])
    for name in names:
        del contents.edge_data[name]
    is_tie = (cells != 0) & ~np.isnan(cells)
    if untied := int((cells == 0).all(axis=1).sum()):
        contents.notes.append(f"Rows with a tie in no layer, taken as no edge: {untied:,}.")
    is_listed = is_tie | np.isnan(cells).any(axis=0)  # beside gaps, what was seen empty counts too
    rows, columns = is_listed.nonzero()
    contents, values = contents.only(rows), np.where(is_tie, cells, 1)[is_listed]
    contents.ties = cells[is_listed] if np.isnan(cells).any() else None
    added: dict[str, Any] = {USUAL_LAYER: [names[column] for column in columns.tolist()]}
    if (values != 1).any() or (weight is not None and contents.find(weight) is None):
        added |= weight_column(values)
    for name in [name for name in contents.edge_data if name.lower() in added]:
        contents.edge_data[f"input_{name}"] = contents.edge_data.pop(name)
        contents.notes.append(
            f"The column {name!r} is now 'input_{name}', since the layers' columns give each "
            f"tie its {name.lower()}."
        )
        contents.aliases = {
            a: f"input_{n}" if n == name else n for a, n in contents.aliases.items()
        }
    contents.edge_data |= added
    contents.layers, contents.declared_layers = USUAL_LAYER, names
    return contents


def _tie_values(contents: FileContents, name: str) -> Array:
    """A layer's column, with NaN only where a pair was not observed."""
    column, values = contents.edge_data[name], _cells(contents, name)
    is_blank = np.array([cell is None for cell in as_list(column)], dtype=bool)
    values[is_blank] = np.nan
    settled = settle_missing(values, is_blank)
    if (np.isnan(values) & ~is_blank & (settled == 0)).any():
        contents.notes.append(f"In {contents.shown(name)}: {missing_as_empty()}")
    return settled


def _cells(contents: FileContents, name: str) -> Array:
    column = contents.edge_data[name]
    values = as_numbers(column, cell_value, 0.0)
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise ReadError(
            f"{contents.shown(name)} holds {str(column[row])[:40]!r}, but a layer's own column "
            f"needs a plain number, a tick or a blank. If it names the layers, give {LAYERS} "
            "this column alone.",
            contents.line(row),
        )
    return values
