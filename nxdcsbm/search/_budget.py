"""How hard each kind of search tries."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """How hard to search."""

    starts: int  # from the spectrum, for the degree-corrected model; the ordinary gets more
    patience: int  # fruitless rounds of splits and merges that end the search
    pieces: int = 32  # into which a round may cut the graph, if k is much smaller
    for_counts: int = 2  # times the chains, and more rounds: heavy counts make deep traps
    finalists: int = 3  # partitions from the ladder that EM then tries
    chain_share: float = 1.0  # of the usual number of chains
    roughness: float = 1.0  # of the race
    always: bool = False  # whether to use all of it even where the answer is plain

    @classmethod
    def of_n_init(cls, n_init: int) -> Budget:
        return cls(n_init, n_init - 1, always=True)


THOROUGH = Budget(starts=5, patience=5)
# For a start, and for a replicate, which also starts from the labels that made it.
ROUGH = Budget(
    starts=1, patience=1, pieces=0, for_counts=1, finalists=1, chain_share=0.2, roughness=4
)
# While k is being chosen, every round passes several values of it.
BRISK = Budget(starts=2, patience=1, pieces=0, for_counts=4, finalists=1, chain_share=0.4)


def budget_for(asked: object | None) -> Budget:
    """The budget for the k that the user asked for, or for choosing one if that is None."""
    return BRISK if asked is None else THOROUGH
