"""How hard each kind of search tries."""

from __future__ import annotations

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Budget:
    """How hard to search."""

    starts: int = 1  # from the spectrum
    patience: int = 1  # fruitless rounds of splits and merges that end the search
    chains: int = 1  # that search a tiny graph at once; a larger one gets fewer
    roughness: float = 1  # times the usual difference in likelihood that is not pursued
    max_sweeps: int = 96  # of a run while it competes with others
    always: bool = False  # whether to use all of it even where the answer is plain

    @classmethod
    def of_n_init(cls, n_init: int) -> Budget:
        return replace(THOROUGH, starts=n_init, patience=n_init - 1, always=True)


THOROUGH = Budget(starts=5, patience=5, chains=6)
# While k is being chosen, every round passes several values of it.
BRISK = Budget(starts=2, chains=3)
# For a null graph, which also starts from the labels that made it.
ROUGH = Budget(roughness=4, max_sweeps=48)


def budget_for(asked: object | None) -> Budget:
    """The budget for the k that the user asked for, or for choosing one if that is None."""
    return BRISK if asked is None else THOROUGH
