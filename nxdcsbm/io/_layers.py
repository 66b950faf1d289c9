"""Giving each row of a file its layer, or saying which layers were pooled."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..adapters._layers import SIGNS, USUAL_LAYER, listed, natural_sort, sign_of
from ..likelihood._batch import Array
from ._cells import as_number, is_missing, is_number
from ._contents import FileContents, as_list
from ._errors import LAYERS, WEIGHT, Layers, ReadError, layers_option
from ._matrices import weight_column
from .tables._matrix_signs import cell_value

_LIKELY_NAME = re.compile(
    r"((edge|tie|link)[ _.]?)?(layer|relation(ship)?|interaction|type|kind|wave|sign)"
    r"([ _.]?(id|name|type))?",
    re.IGNORECASE,
)
_DIRECTIONS = {"directed", "undirected", "mutual"}  # which Gephi keeps under "Type"
_FEW_LAYERS = 5  # so many may be real, however few the rows


def asked_layers(layers: Any) -> Layers:
    """The caller's `layers`, with the names and numbers of columns as text."""
    if layers is None or isinstance(layers, (bool, np.bool_)):
        return True if layers else None
    if isinstance(layers, (str, Real)):
        return str(layers)
    if isinstance(layers, Iterable) and not isinstance(layers, Mapping):
        names = tuple(map(str, layers))
        if names and len(set(names)) == len(names):
            return names
    raise ValueError(
        "layers must be True, the column that names each edge's layer, or a list of different "
        f"columns, one for each layer; not {str(layers)[:60]}."
    )


def with_chosen_layers(contents: FileContents, layers: Layers, weight: str | None) -> FileContents:
    """Set `contents.layers` to the attribute in which every row has its layer."""
    weights = None if weight is None else contents.find(weight)
    if isinstance(layers, tuple):
        names = [_attribute(contents, name, weights) for name in layers]
        if set(names) != {contents.stated_layers}:
            return _one_row_for_each_tie(contents, names, weight)
        name = names[0]  # these were the layers of each end
    elif isinstance(layers, str):
        name = _attribute(contents, layers, weights)
        if name.lower() == layers.lower():  # as with weights, the caller's spelling holds
            contents.edge_data[layers], name = contents.edge_data.pop(name), layers
    else:
        name = contents.stated_layers or _only_likely(contents, weights)
    contents.layers = name
    _check(contents, name)
    return contents


def _attribute(contents: FileContents, asked: str, weights: str | None) -> str:
    name = contents.find(asked)
    if name is None:
        known = ", ".join(map(repr, contents.edge_data)) or "none"
        alone = f" With no name, {layers_option()} reads the layers that this file states."
        raise ReadError(
            f"no edge has {asked!r}. {LAYERS} takes one of the file's: {known}."
            + alone * bool(contents.stated_layers)
        )
    if name == weights:
        raise ReadError(
            f"{asked!r} cannot be both the weights and the layers. Leave one out; {WEIGHT} alone "
            "makes two layers of the positive and the negative ties."
        )
    return name


def _only_likely(contents: FileContents, weights: str | None) -> str:
    """For a file whose format does not say where the layers are."""
    usual = contents.find(USUAL_LAYER)
    likely = [usual] if usual else list(likely_layers(contents, weights))
    if len(likely) != 1:
        known = ", ".join(map(repr, contents.edge_data)) or "none"
        raise ReadError(
            f"the file does not state its layers. Name their column or attribute with {LAYERS}; "
            f"the edges have: {known}. Signs need no layers, but only {WEIGHT}."
        )
    contents.notes.append(f"The layers are those of {_shown(contents, likely[0])}.")
    return likely[0]


def _check(contents: FileContents, name: str) -> None:
    values, shown = as_list(contents.edge_data[name]), _shown(contents, name)
    if (distinct := _distinct(values)) is None:
        raise ReadError(f"{shown} holds lists. Give a pair a separate edge for each of its layers.")
    if any(map(_is_gap, distinct)):
        row = next(row for row, value in enumerate(values) if _is_gap(value))
        cause = f"the edge {contents.edge(row)} has no layer. Give it one, or remove it."
        raise ReadError(cause, contents.line(row))
    if len(distinct) > max(len(values) / 2, _FEW_LAYERS):
        raise ReadError(
            f"{shown} has {len(distinct):,} values in {len(values):,} rows, so it holds something "
            "other than layers, such as a time or an id. Choose another, or group its values first."
        )
    for value in distinct:
        if isinstance(value, str) and is_missing(value):
            contents.notes.append(f"{value!r} was taken as a layer's name, and not as a gap.")
    if set(distinct) == {0, 1} and name != contents.stated_layers:
        contents.notes.append(
            f"Rows with 0 in {shown} are a layer too. If 0 means no tie, name a column for each "
            f"layer, or only this one with {WEIGHT}."
        )
    contents.declared_layers = contents.declared_layers or distinct


def _is_gap(value: Any) -> bool:
    return value is None or value == "" or bool(value != value)


def _distinct(values: list[Any]) -> list[Any] | None:
    try:
        return list(dict.fromkeys(values))
    except TypeError:  # lists, which have no hash
        return None


def _one_row_for_each_tie(
    contents: FileContents, names: list[str], weight: str | None
) -> FileContents:
    """From a column for each layer, in which any cell but 0 or a blank is a tie."""
    if len(set(names)) < len(names):
        raise ReadError(f"{LAYERS} names one column twice.")
    cells = np.column_stack([_tie_values(contents, name) for name in names])
    for name in names:
        del contents.edge_data[name]
    if gaps := int(np.isnan(cells).sum()):
        contents.notes.append(f"Cells that were not observed, taken as no edge: {gaps:,}.")
    is_tie = (cells != 0) & ~np.isnan(cells)
    if untied := int((~is_tie.any(axis=1)).sum()):
        contents.notes.append(f"Rows with a tie in no layer, taken as no edge: {untied:,}.")
    rows, columns = is_tie.nonzero()
    contents, values = contents.only(rows), cells[is_tie]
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
    column = contents.edge_data[name]
    if isinstance(column, np.ndarray):
        return column.astype(float)
    values = [_tie_value(cell) for cell in column]
    if None in values:
        row = values.index(None)
        raise ReadError(
            f"{_shown(contents, name)} holds {str(column[row])[:40]!r}, but a layer's own column "
            f"needs a plain number, a tick or a blank. If it names the layers, give {LAYERS} "
            "this column alone.",
            contents.line(row),
        )
    return np.array(values, dtype=float)


def _tie_value(cell: Any) -> float | None:
    if isinstance(cell, str):  # 1,200 may be a whole number or a fraction
        is_unclear = re.fullmatch(r"[+−-]?[1-9][0-9]{0,2}[.,][0-9]{3}", cell)
        return None if is_unclear else cell_value(cell)
    if isinstance(cell, (Real, np.bool_)):
        return float(cell) if cell != cell or abs(cell) < 1e300 else None  # type: ignore[operator]
    return 0.0 if cell is None else None


def likely_layers(contents: FileContents, weights: str | None) -> dict[str, list[Any]]:
    """The attributes that look as if they sort the rows into layers, with their values."""
    names = [contents.stated_layers, *contents.layer_like]
    names += [name for name in contents.edge_data if _LIKELY_NAME.fullmatch(name)]
    found = {}
    for name in dict.fromkeys(filter(None, names)):
        if name == weights or name not in contents.edge_data:
            continue
        distinct = _distinct(as_list(contents.edge_data[name])) or []
        values = [x for x in distinct if not _is_gap(x) and str(x).lower() not in _DIRECTIONS]
        if 1 < len(values) <= max(len(contents.sources) / 2, _FEW_LAYERS):
            found[name] = natural_sort(values)
    return found


def note_pooled_layers(contents: FileContents, weight: str | None) -> list[str]:
    """Say which layers the caller did not ask for, and return their attributes."""
    likely = likely_layers(contents, weight)
    for name, values in likely.items():
        if name == contents.stated_layers:
            found, cure = f"The file has {len(values):,} layers", layers_option()
        else:
            found = f"The edges differ in {_shown(contents, name)}"
            cure = layers_option(contents.layer_like.get(name, name))
        contents.notes.append(
            f"{found} ({listed(values)}), but all were pooled; {cure} fits them as layers."
        )
    return list(likely)


def _shown(contents: FileContents, name: str) -> str:
    return f"column {contents.layer_like[name]}" if name in contents.layer_like else repr(name)


def note_layers(contents: FileContents) -> None:
    """Say which of the chosen layers have no row, and which lose their lack of direction."""
    values = as_list(contents.edge_data[str(contents.layers)])
    found = set(map(_as_written, set(values)))
    if empty := [name for name in contents.declared_layers if _as_written(name) not in found]:
        contents.notes.append(f"Layers that have no edge, and were left out: {listed(empty)}.")
    if contents.directed and contents.two_way is not None:
        one_way = {values[row] for row in np.flatnonzero(~contents.two_way).tolist()}
        if mutual := natural_sort(set(values) - one_way):
            note = (
                f"Undirected layers, whose edges were stored in both directions: {listed(mutual)}."
            )
            contents.notes.append(note)


def _as_written(name: Hashable) -> float | str:
    """What a layer's name has in common with the text of its cell."""
    return as_number(str(name)) if is_number(str(name)) else str(name)


def layer_numbers(column: Any) -> Array:
    """A number for each row, which is the same for rows of one layer."""
    values = as_list(column)
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
    return np.fromiter(map(numbers.__getitem__, values), np.intp, len(values))


def one_layer(contents: FileContents, wanted: str, weight: str | None) -> FileContents:
    """Keep all nodes, and the rows of one layer, or of one sign within it."""
    n_rows = len(contents.sources)
    column = [None] * n_rows if contents.layers is None else contents.edge_data[contents.layers]
    names, numbers = list(dict.fromkeys(as_list(column))), layer_numbers(column)
    signs = np.zeros(n_rows, bool) if weight is None else contents.edge_data[weight] < 0
    parts: dict[str, tuple[int, int | None]] = {
        str(name): (number, None) for number, name in enumerate(names) if name is not None
    }
    for number in np.unique(numbers[signs]).tolist():
        for sign in np.unique(signs[numbers == number]).astype(int).tolist():
            parts.setdefault(sign_of(names[number], sign), (number, sign))
    if wanted not in parts:
        raise ReadError(
            f"there is no layer {wanted!r} with an edge. The layers are: "
            f"{listed(natural_sort(parts)) or 'none'}."
        )
    number, chosen = parts[wanted]
    kept = (numbers == number) & (True if chosen is None else signs == chosen)
    contents = contents.only(np.flatnonzero(kept))
    contents.notes.append(
        f"Only the layer {wanted!r} was kept, with all nodes and {kept.sum():,} of the "
        f"{n_rows:,} rows."
    )
    if chosen == SIGNS.index("negative"):
        contents.edge_data[str(weight)] = -contents.edge_data[str(weight)]
        contents.notes.append("Its weights are the sizes of the negative ones.")
    if contents.two_way is not None and contents.two_way.all():
        contents.directed = False
    contents.layers = None
    return contents


def state_layers(
    contents: FileContents, keys: Sequence[Any], names: Mapping[Any, str] | None = None
) -> None:
    """Record each row's layer as a format states it: by a key, for which it may have a name."""
    names = names or {}
    labels: dict[Any, Hashable] = {key: key for key in (*names, *keys) if key is not None}
    if any(names.values()):
        labels = {key: names.get(key) or str(key) for key in labels}
        if len(set(labels.values())) < len(labels):  # layers that share a name stay apart
            labels = {key: f"{label} ({key})" for key, label in labels.items()}
    contents.edge_data[USUAL_LAYER] = [labels.get(key) for key in keys]
    contents.stated_layers, contents.declared_layers = USUAL_LAYER, list(labels.values())


def between_layers_note(count: int) -> list[str]:
    return [f"Links between layers, which the models lack, were dropped: {count:,}."] * (count > 0)
