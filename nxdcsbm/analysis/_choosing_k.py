"""The number of blocks: as asked, shared out between two modes, or chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..graphs._batch import GraphBatch
from ..graphs._shape import Shape, is_baseline
from ..model._model import Model
from ..results._k_selection import KSelection
from ..results._report import k_text
from ..search._budget import THOROUGH
from ..search._informed import InformedSearch
from ..search._merge_split import TIE
from ..search._objective import Objective
from ..search._pool import Pool
from ..search._search import Search
from ..search._workspace import Workspace
from ..selection._choose_k import candidates
from ..selection._informed_k import rescore
from ..selection._recurrence import often_returned
from ._execution import Execution
from ._network import Network
from ._plan import Plan, Winner
from ._room import check_room

_RETURNED = (
    "{share:.0%} of the ties are returned beyond chance. The choice of k allows for that. The fit "
    "takes a tie and its return as separate evidence, which overstates a node's confidence."
)


def plan_blocks(network: Network, workspace: Workspace) -> Plan:
    asked, sizes = network.options.k, network.graph.members[0].sum(axis=1)
    if asked is None:
        return _choose(network, workspace, None)[0]
    if len(asked) == len(sizes):
        return Plan(asked)
    model = network.model
    fit = Search(workspace, Objective.at(model, asked), THOROUGH).run()
    # Spare blocks may all have gone to one mode.
    rows = int(np.clip(fit.shape[0], asked[0] - sizes[1], sizes[0]))
    return Plan((rows, asked[0] - rows), winner=Winner(fit, model))


def score_each_k(network: Network, work: Execution) -> KSelection:
    listed, has_modes = network.options.ks, network.graph.modes is not None
    if listed and has_modes and len(listed) > 1:
        listed = [each for each in listed if each != (1,)]  # two modes start at two blocks
    for each in listed or ():
        check_room(network.given, each)
    plan, pool = _choose(network, network.workspace(work), listed)
    notes, by_mode = (*network.notes, *plan.notes), plan.shape if has_modes else None
    corrected, pairs = network.options.degree_corrected, _shapes(pool) if has_modes else None
    return KSelection(sum(plan.shape), pool.scores, corrected, notes, by_mode, pairs)


def scored_candidates(
    workspace: Workspace, corrected: bool, listed: Sequence[Shape] | None
) -> tuple[Pool, Model, list[str]]:
    """Score the values of k. Also returns the model searched, and notes.

    If a returned tie counted twice, noise would pass for blocks. Among layers it never does.
    """
    graph, notes = workspace.graphs, []
    if isinstance(graph, GraphBatch) and graph.directed and (share := often_returned(graph)):
        divided, notes = graph.divided(1 + share), [_RETURNED.format(share=share)]
        graph = divided if graph.laws else replace(divided, recurrence=1.0)
    return candidates(workspace.on(graph), corrected, listed), Model(graph, corrected), notes


def _choose(
    network: Network, workspace: Workspace, listed: Sequence[Shape] | None
) -> tuple[Plan, Pool]:
    """The plan for the best k, and the pool that scores each."""
    pool, model, notes = scored_candidates(workspace, network.options.degree_corrected, listed)
    if (matrix := network.covariates) is not None:
        rescore(pool, InformedSearch(workspace.on(model.graphs), model, matrix), bool(listed))
    fit, scores = pool.leader, pool.scores
    k, highest = fit.k, max(scores) if listed else Objective.any_k(model).highest
    if not is_baseline(fit.shape) and k in (highest, min(scores)):
        end, other = ("upper", "larger") if k == highest else ("lower", "smaller")
        notes.append(
            f"k = {k_text(fit.shape)} is the {end} end of the range tried; "
            f"a {other} k may score better."
        )
    if ties := [j for j, score in scores.items() if j != k and score > scores[k] - TIE]:
        others = " or ".join(k_text(_shapes(pool)[j]) for j in ties)
        notes.append(f"k = {others} scores nearly as well, so k is uncertain.")
    finer = [pool.hard[j].best() for j in sorted(pool.hard) if j > k]
    winner = Winner(fit, model, True, finer[:: len(finer) // 3 + 1], pool.disagreement())
    return Plan(fit.shape, notes, winner), pool


def _shapes(pool: Pool) -> dict[int, Shape]:
    """How the best partition at each k shares its blocks between the modes."""
    shapes = {k: chains.best().shape(0) for k, chains in pool.hard.items()}
    return shapes | {k: fit.shape for k, fit in pool.fitted.items()}
