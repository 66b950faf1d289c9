"""The order of the blocks in a picture: as the user asks, or with like beside like."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from numbers import Integral

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from ..adapters._layers import listed
from ..graphs._arrays import Array
from ..graphs._shape import modes_of_blocks
from ..results._block_model import BlockModel

_MOST_TO_TUNE = 500  # blocks; the best order of a tree's leaves takes cubic time
_ROUNDS = 4


def block_order(model: BlockModel, order: Iterable[int | str] | None) -> Array:
    """All blocks, with those of rows first, and last in each mode the empty ones not listed."""
    used = np.unique(model.labels)
    numbers = {model._block_name(block): block for block in range(model.k)}
    blocks = (
        _by_likeness(model, used) if order is None else _as_asked(order, used, model.k, numbers)
    )
    blocks = np.r_[blocks, np.setdiff1d(np.arange(model.k), blocks)]
    return blocks[np.argsort(modes_of_blocks(model._shape)[blocks], kind="stable")]


def flow_order(moves: Array, used: Array, modes: Array, order: Iterable[int] | None) -> Array:
    """The `used` blocks, with those of rows first, so that the (k, k) `moves` pass few blocks."""
    if order is None:
        exchanged = (moves + moves.T) * (1 - np.eye(len(moves)))
        blocks = _with_short_moves(_in_a_line(used, 1 / (1 + exchanged)), exchanged)
    else:
        blocks = _as_asked(order, used, len(moves), {str(r): r for r in range(len(moves))})
        blocks = blocks[np.isin(blocks, used)]
    return blocks[np.argsort(modes[blocks], kind="stable")]


def _with_short_moves(line: Array, exchanged: Array) -> Array:
    """Put each block in turn where the nodes that move have the least way to go."""
    gaps = np.arange(len(line))[:, None]
    others = np.arange(len(line) - 1)
    distances = np.where(others < gaps, gaps - others, others - gaps + 1)
    for block in np.tile(line, _ROUNDS):
        rest, now = line[line != block], int((line == block).argmax())
        onward = np.triu(exchanged[np.ix_(rest, rest)])
        passing = np.r_[0, (onward.sum(axis=1) - onward.sum(axis=0)).cumsum()]
        costs = passing + distances @ exchanged[block, rest]
        line = np.insert(rest, costs.argmin() if costs.min() < costs[now] else now, block)
    return line


def _as_asked(order: Iterable[int | str], used: Array, k: int, numbers: Mapping[str, int]) -> Array:
    if isinstance(order, (str, set, frozenset)) or not isinstance(order, Iterable):
        raise TypeError(f"order must be a sequence of blocks, such as range({k}).")
    blocks: list[int] = []
    for each in order:
        block = numbers.get(each) if isinstance(each, str) else each
        if not isinstance(block, Integral) or not 0 <= int(block) < k:
            raise ValueError(
                f"order has {each!r}, which is no block. Use numbers from 0 to {k - 1}, "
                "or the report's names as text."
            )
        blocks.append(int(block))
    if len(set(blocks)) < len(blocks):
        raise ValueError("order has a block twice. List each block once.")
    if missing := np.setdiff1d(used, blocks).tolist():
        raise ValueError(f"order must list every block that has nodes. Add {listed(missing)}.")
    return np.array(blocks)


def _by_likeness(model: BlockModel, used: Array) -> Array:
    """Blocks are alike if they share out their edges alike, in each layer and direction."""
    likeness = np.zeros((model.k, model.k))
    for layer in model._parts:
        edges = layer._edges_between()
        for side in edges, edges.T:
            roots = np.sqrt(side / np.maximum(side.sum(axis=1, keepdims=True), 1e-300))
            likeness += roots @ roots.T
    own = likeness.diagonal()
    distances = np.sqrt(np.maximum(own[:, None] + own - 2 * likeness, 0))  # Hellinger's
    modes = modes_of_blocks(model._shape)[used]
    lines = [_in_a_line(used[modes == mode], distances) for mode in np.unique(modes)]
    if len(lines) == 2:  # so that the heavy cells run down from the top left
        rows, columns = (np.linspace(-1, 1, len(line)) for line in lines)
        edges = model._edges_between()[np.ix_(*lines)]
        excess = edges - np.outer(edges.sum(axis=1), edges.sum(axis=0)) / edges.sum()
        if rows @ excess @ columns < 0:
            lines[1] = lines[1][::-1]
    return np.concatenate(lines)


def _in_a_line(blocks: Array, distances: Array) -> Array:
    """The leaves of a tree of the blocks, with neighbours as close as the tree allows."""
    if len(blocks) < 3:
        return blocks
    pairs = squareform(distances[np.ix_(blocks, blocks)], checks=False)
    if np.ptp(pairs) < 1e-9:
        return blocks
    tree = linkage(pairs, "average", optimal_ordering=len(blocks) <= _MOST_TO_TUNE)
    line = blocks[leaves_list(tree)]
    return line if line[0] < line[-1] else line[::-1]
