"""A law from outside the package: each tie is weak or strong, with a chance for each two blocks."""

from functools import cached_property

import numpy as np
from scipy.special import betaln

from nxdcsbm.terms._marks import Marks


class StrongOrWeak(Marks):
    """The chance has a uniform prior."""

    def statistics(self):
        is_strong = 1.0 * (self.weights > 1)
        return is_strong, 1 - is_strong

    def of_cell(self, totals):
        return betaln(totals[0] + 1, totals[1] + 1)

    def slopes(self, totals):
        return np.log((totals + 1) / (totals.sum(axis=0) + 2))

    @cached_property
    def baseline(self):
        return self.baseline_score

    @staticmethod
    def draw(parameters, labels, u, v, rng):
        is_strong = rng.random(len(u)) < np.exp(parameters[0][0, labels[u], labels[v]])
        return np.where(is_strong, 2, 1 / 2)

    @staticmethod
    def mean(parameters, labels, u, v):
        return np.exp(parameters[0][:, labels[u], labels[v]]).T @ [2, 1 / 2]

    @staticmethod
    def of_new_ties(parameters, ties):
        by_tie = parameters[0][1 * (ties.weights <= 1)]
        by_tie = by_tie if ties.incoming else by_tie.swapaxes(1, 2)
        return ties.to_nodes @ by_tie[np.arange(len(by_tie)), ties.far_blocks]
