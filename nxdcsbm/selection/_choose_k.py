"""Choosing the number of blocks by penalised likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..graphs._shape import Shape
from ..model._model import Model
from ..search._budget import BRISK, THOROUGH
from ..search._objective import Objective
from ..search._pool import Pool
from ..search._proposals import Proposal
from ..search._search import Search
from ..search._workspace import Workspace


def candidates(workspace: Workspace, corrected: bool, listed: Sequence[Shape] | None) -> Pool:
    """Score each of `listed` by a search of its own, or else every k that one search passes."""
    model = Model(workspace.graphs, corrected)
    if listed is None:
        search = Search(workspace, Objective.any_k(model), BRISK)
        best = search.run()
        if best.found and any(layer.is_mostly_heavy for layer in model.graphs.layers):
            # Heavy counts make deep traps, so the winner gets the search that a listed k would.
            again = Search(workspace, Objective.at(model, best.shape), THOROUGH).run([best.labels])
            search.fit(Proposal(best.shape, [again.labels]))
        return search.pool
    pool = Pool()
    for asked in listed:
        objective = Objective.at(model, asked)
        best = Search(workspace, objective, THOROUGH).run()
        found = best.found
        gain, labels = (found.gains[0], found.labels_of_gain) if found else (0.0, best.labels)
        pool.add_fit(replace(best, score=objective.score(best.shape, gain, labels)))
    return pool
