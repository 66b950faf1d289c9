"""From covariates to the columns of a regression, in which their units have no say.

Results store these classes, so their module and fields are a stored format.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..graphs._arrays import Array, row_of_entries
from ._covariates import Covariates, as_numbers
from ._layers import listed, natural_sort

MOST_ALONE = 0.75  # share of the nodes that a grouping may leave without company
_FARTHEST = 5.0  # typical distances from the median; an outlier would get a prior of certainty
_FEW_VALUES, _NODES_PER_VALUE = 50, 10  # such numbers may be codes
_FEW_COLUMNS = 50  # among more numbers, none is taken for a code


@dataclass(frozen=True)
class Coding:
    """How each covariate becomes columns: first the numbers, then whether each value is taken."""

    numbers: tuple[Hashable, ...]
    centres: Array
    scales: Array
    levels: dict[Hashable, tuple[Any, ...]]  # of a number, None stands for its gaps
    attributes: tuple[Hashable, ...] | None  # those that were named, if the graph held them
    n_numbers: int  # as given

    @classmethod
    def of(cls, given: Covariates, nodes: Sequence[Hashable]) -> tuple[Coding, list[str]]:
        """Also returns notes on what was dropped or assumed."""
        n, matrix, names = len(nodes), given.numbers, given.number_names
        filled, levels, naming = np.diff(matrix.indptr), {}, []
        squares = np.bincount(np.repeat(np.arange(len(names)), filled), matrix.data**2, len(names))
        centres, scales = np.zeros(len(names)), np.sqrt(squares / np.maximum(filled, 1))
        is_few = len(names) <= _FEW_COLUMNS
        for index in np.flatnonzero((2 * filled >= n) | np.isnan(scales) | is_few).tolist():
            column = _column(matrix, index)
            known = column[~np.isnan(column)]
            centres[index], scales[index] = _centre_and_scale(known)
            values = np.unique(known).tolist()
            if _only_numbers_nodes(names[index], known, values, nodes):
                scales[index] = 0
                naming.append(names[index])
                continue
            may_be_code = is_few and 2 < len(values) <= min(_FEW_VALUES, n / _NODES_PER_VALUE)
            levels[names[index]] = (*values * may_be_code, *[None] * (1 < n - len(known) < n - 1))
        for name, categories in given.categories.items():
            counts = Counter(each for value in categories for each in _members(value))
            if sum(count == 1 for count in counts.values()) > MOST_ALONE * counts.total() > 0:
                _refuse_stray_text(name, [*counts])
                naming.append(name)
            else:
                levels[name] = tuple(natural_sort(x for x, size in counts.items() if 1 < size < n))
        levels, kept = {x: values for x, values in levels.items() if values}, scales > 0
        numbers = tuple(name for name, is_kept in zip(names, kept, strict=True) if is_kept)
        everything, used = (*names, *given.categories), {*numbers, *levels, *naming}
        attributes = everything if given.are_attributes else None
        notes = {
            "Covariates that are the same for all nodes, and were dropped: {}.": [
                name for name in everything if name not in used
            ],
            "Covariates that only name the nodes, and were dropped: {}.": naming,
        }
        coding = cls(numbers, centres[kept], scales[kept], levels, attributes, len(names))
        return coding, [note.format(listed(each)) for note, each in notes.items() if each]

    @property
    def names(self) -> list[Hashable]:
        """The name of each column."""
        return [
            *self.numbers,
            *(
                f"{name} is unknown" if value is None else f"{name} = {_shown(value)}"
                for name, values in self.levels.items()
                for value in values
            ),
        ]

    def columns(self, given: Covariates, n: int) -> sparse.csr_array:
        """A gap in a number is at its median, and a value that is new is in no category."""
        place = {name: index for index, name in enumerate(given.number_names)}
        for name in (*self.numbers, *self.levels):
            if name not in place and (name in self.numbers or name not in given.categories):
                raise ValueError(f"covariates lacks {name!r}, or its values are of another kind.")
        parts = [self._standardised(given.numbers[:, [place[x] for x in self.numbers]], n)]
        for name, values in self.levels.items():
            column = given.categories.get(name)
            if column is None:
                column = [
                    x if x == x else None for x in _column(given.numbers, place[name]).tolist()
                ]
            parts.append(_indicators(column, values))
        return sparse.csr_array(sparse.hstack(parts))

    def new_values(self, given: Covariates) -> list[str]:
        """Notes on categories that the coding lacks."""
        notes = []
        for name, column in given.categories.items():
            known = {str(_shown(value)) for value in self.levels.get(name, ())}
            new = {
                x: None for value in column for x in _members(value) if str(_shown(x)) not in known
            }
            if known and new:
                notes.append(
                    f"Values of {name!r} that count as unknown to the model: {listed([*new])}."
                )
        return notes

    def _standardised(self, matrix: sparse.csc_array, n: int) -> sparse.csr_array:
        if not self.numbers:
            return sparse.csr_array((n, 0))
        shifted = np.flatnonzero(self.centres)
        ends = np.repeat(np.arange(n), len(shifted)), np.tile(shifted, n)
        centres = sparse.csr_array((self.centres[ends[1]], ends), shape=matrix.shape)
        found = sparse.csr_array(matrix - centres)
        values = np.nan_to_num(found.data / self.scales[found.indices]).clip(-_FARTHEST, _FARTHEST)
        found.data = values.astype(np.float32).astype(float)  # takes out the last trace of the unit
        found.eliminate_zeros()
        return found


@dataclass(frozen=True)
class Design:
    """The covariates of some nodes, as columns."""

    coding: Coding
    entries: tuple[Array, Array, Array]  # the values, rows and columns
    n: int

    @classmethod
    def of(cls, given: Covariates, nodes: Sequence[Hashable]) -> tuple[Design, list[str]]:
        coding, notes = Coding.of(given, nodes)
        entries = _entries(coding.columns(given, len(nodes)))
        return cls(coding, entries, len(nodes)), [*given.notes, *notes]

    def at(self, places: Array) -> Design:
        """That of other nodes, each of which is at a place among these, or at -1."""
        matrix = sparse.csr_array(self.matrix[places].multiply((places >= 0)[:, None]))
        matrix.eliminate_zeros()
        return Design(self.coding, _entries(matrix), len(places))

    @property
    def matrix(self) -> sparse.csr_array:
        values, *ends = self.entries
        shape = self.n, len(self.coding.numbers) + sum(map(len, self.coding.levels.values()))
        return sparse.csr_array((values.astype(float), tuple(ends)), shape=shape)


def _entries(matrix: sparse.csr_array) -> tuple[Array, Array, Array]:
    return matrix.data.astype(np.float32), row_of_entries(matrix), matrix.indices


def _column(matrix: sparse.csc_array, index: int) -> Array:
    column, entries = np.zeros(matrix.shape[0]), slice(*matrix.indptr[index : index + 2])
    column[matrix.indices[entries]] = matrix.data[entries]
    return column


def _centre_and_scale(values: Array) -> tuple[float, float]:
    """The median, which keeps a sparse column sparse, and the typical distance of the others."""
    if not len(values) or np.ptp(values) == 0:
        return 0.0, 0.0
    centre = float(np.median(values))
    distances = np.abs(values - centre)
    distances = distances[distances > 0]
    most = min(distances.max(), _FARTHEST * np.quantile(distances, 0.75))  # an outlier has no say
    return centre, float(most * np.sqrt(np.mean((np.minimum(distances, most) / most) ** 2)))


def _only_numbers_nodes(
    name: Hashable, known: Array, values: list[float], nodes: Sequence[Hashable]
) -> bool:
    if len(values) < max(len(nodes), 3) or (known % 1).any():
        return False
    is_named = str(name).lower().replace("_", " ").rpartition(" ")[2] in ("id", "index", "node")
    is_run = known[0] in (0, 1) and bool((np.diff(known) == 1).all())
    return is_named or is_run or all(map(lambda x, u: f"{x:.0f}" == str(u), known, nodes))


def _refuse_stray_text(name: Hashable, values: list[Any]) -> None:
    words = [value for value in values if as_numbers([value]) is None]
    if 0 < len(words) < (1 - MOST_ALONE) * len(values):
        raise ValueError(
            f"The covariate {name!r} holds numbers, and also {words[0]!r}. Correct that value or, "
            "if it is unknown, leave it empty."
        )


def _members(value: Any) -> Any:
    return value if isinstance(value, frozenset) else () if value is None else (value,)


def _shown(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _indicators(column: Sequence[Any], values: Sequence[Any]) -> sparse.csr_array:
    index = {str(_shown(value)): place for place, value in enumerate(values) if value is not None}
    gap = [len(values) - 1] * (values[-1] is None)
    cells = [
        (node, place)
        for node, value in enumerate(column)
        for place in (
            gap if value is None else (index.get(str(_shown(x))) for x in _members(value))
        )
        if place is not None
    ]
    rows, places = np.array(cells, dtype=np.intp).reshape(-1, 2).T
    return sparse.csr_array((np.ones(len(rows)), (rows, places)), shape=(len(column), len(values)))
