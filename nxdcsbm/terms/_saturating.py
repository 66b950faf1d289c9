"""The law of a simple graph with covariates of pairs: a tie has the chance 1 − exp(−λ).

It is the chance that a Poisson count is not 0, so β means the same as it does for counts.
"""

from ._counts import Counts


class SaturatingTies(Counts):
    """Its score is the bound that `PairFactor` describes, and its slack makes that exact."""

    saturates = True
