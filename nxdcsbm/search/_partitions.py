"""Hard labels for a batch of graphs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..graphs._arrays import Array
from ..graphs._shape import Shape, modes_of_blocks


@dataclass(frozen=True)
class Partitions:
    """Hard labels for each graph of a batch."""

    labels: Array  # (graphs, nodes)
    k: int
    block_modes: Array | None = None  # (graphs, k), on two-mode graphs

    @classmethod
    def of(cls, labels: Array, shape: Shape) -> Partitions:
        """Wrap labels that number the blocks of mode 0 first."""
        modes = np.tile(modes_of_blocks(shape), (len(labels), 1)) if len(shape) == 2 else None
        return cls(labels, sum(shape), modes)

    def __getitem__(self, index: Array | list[int]) -> Partitions:
        modes = None if self.block_modes is None else self.block_modes[index]
        return Partitions(self.labels[index], self.k, modes)

    def shape(self, index: int) -> Shape:
        if self.block_modes is None:
            return (self.k,)
        columns = int(self.block_modes[index].sum())
        return self.k - columns, columns

    def where(self, kept: Array, other: Partitions) -> Partitions:
        """Return these partitions where `kept`, and elsewhere the other ones."""
        modes = self.block_modes
        if modes is not None and other.block_modes is not None:
            modes = np.where(kept[:, None], modes, other.block_modes)
        return Partitions(np.where(kept[:, None], self.labels, other.labels), self.k, modes)

    def sorted_by_mode(self) -> Array:
        """The labels, with the blocks of mode 0 first."""
        if self.block_modes is None:
            return self.labels
        number = self.block_modes.argsort(axis=1, kind="stable").argsort(axis=1)
        return np.take_along_axis(number, self.labels, axis=1)

    def without_empty_blocks(self) -> Partitions:
        """A single graph's partition, with the blocks that are left numbered afresh."""
        used, modes = np.bincount(self.labels[0], minlength=self.k) > 0, self.block_modes
        labels = (used.cumsum() - 1)[self.labels]
        return Partitions(labels, int(used.sum()), None if modes is None else modes[:, used])
