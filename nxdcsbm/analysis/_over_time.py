"""From a network whose layers are waves to its dynamic model."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._notes import Kind, Note, kind_of
from .._wording import Spelling
from ..adapters._frames import stated_order
from ..adapters._layers import SIGNS, listed
from ..adapters._text import tell_their_order
from ..adapters._weights import MissingAttributeError
from ..arguments._dispatch import members
from ..arguments._loading import load
from ..arguments._options import Options
from ..graphs._arrays import Array
from ..graphs._shape import Shape, baseline_labels, is_baseline, modes_of_blocks
from ..model._panel import Panel
from ..results._block_model import BlockModel
from ..results._dynamic import DynamicModel
from ..search._budget import BRISK, THOROUGH
from ..search._estimate import hard_estimate
from ..search._evidence import gain_by_chance
from ..search._objective import Objective
from ..search._over_waves import PanelFit, PanelSearch, finished
from ..search._partitions import Partitions
from ..search._search import Search
from ..search._workspace import Workspace
from ..selection._recurrence import returned_at
from ._execution import Execution
from ._network import Network
from ._plan import Plan
from ._presenting import present
from ._reading import Reading

_LEAST_MOVE = 0.01  # the probability from which a move is kept
_FIRST_LIMIT = 9  # blocks of each mode
_LASTING = (
    "Ties last from wave to wave, which is no new evidence for the blocks. So the evidence for k "
    "was divided by up to {times:.1f}."
)


def fit_over_time(G: Any, options: Options, work: Execution) -> DynamicModel:
    if options.layers is None and members(G) is None:
        with suppress(MissingAttributeError):  # the waves may be where layers usually are
            load(G, replace(options, layers=True))
            options = replace(options, layers=True)
    network = Network.of(G, options)
    _check_waves(network)
    names = [*network.given.parts]
    if not (members(G) or stated_order(G, options.layers) or tell_their_order(names)):
        raise ValueError(
            f"The names of the waves do not say which came first: {listed(names)}. Number the "
            "waves, or write dates with the year first. In Python, a mapping of graphs keeps its "
            "order, and so does an ordered Categorical."
        )
    workspace, corrected = network.workspace(work), network.options.degree_corrected
    panel = Panel(network.graph.layers, corrected)
    fit = _searched(network, panel, workspace)
    return _presented(network, panel, fit and finished(fit, _whole(panel, fit), work.tick))


def _whole(panel: Panel, fit: PanelFit) -> Panel:
    """The panel in which a tie that lasts counts in each wave. One that is returned counts once."""
    if all(wave.recurrence == 1 for wave in panel.waves):
        return panel
    waves = [wave.undivided for wave in panel.waves]
    if waves[0].directed:
        shares = map(returned_at, waves, fit.labels[:, None])
        waves = [wave.divided(1 + share) for wave, share in zip(waves, shares, strict=True)]
    return replace(panel, waves=waves)


def _check_waves(network: Network) -> None:
    given = network.given
    if len(given.parts) < 2:
        raise ValueError(
            "The network has only one wave. Give a graph for each, name the edges' wave with "
            f"{Spelling('--layers', 'layers=')}, or choose a shorter "
            f"{Spelling('--period', 'period')}."
        )
    if signed := [name for name in given.parts if str(name).endswith(SIGNS)]:
        raise ValueError(
            f"Signs would make two layers of a wave, such as {signed[0]!r}. Keep the ties of "
            "one sign."
        )
    if len({each.directed for each in given.parts.values()}) > 1:
        raise ValueError(
            "Some waves are directed and others are not, so they cannot share their rates. Pass "
            f"{Spelling('--undirected', 'directed=False')}, or make all of them directed."
        )
    if np.sum([x.degrees[0].any(axis=0) for x in network.graph.layers], axis=0).max() < 2:
        raise ValueError(
            "No node has ties in two waves, so none could be followed. Give each node the same "
            "name in every wave."
        )


def _searched(network: Network, panel: Panel, workspace: Workspace) -> PanelFit | None:
    """The best fit, or None if that has no blocks."""
    asked, search = network.options.k, PanelSearch(panel, workspace.tick)
    if asked is not None:
        if sum(asked) <= network.graph.members.shape[1]:
            return None
        fixed = Search(workspace, Objective.at(network.model, asked), THOROUGH).run()
        return search.merged(search.fit(Partitions.of(fixed.labels, fixed.shape)), keeps_k=True)
    objective, best = Objective.any_k(network.model), None
    # As layers, a large panel pays for a block for every way to move, so k has a limit that grows.
    limit = _FIRST_LIMIT * len(objective.fewest)
    while start := _as_layers(workspace, replace(objective, highest=min(limit, objective.highest))):
        best = search.of_any_k(start, objective, workspace.rng)
        if 3 * sum(best.shape) <= 2 * limit or limit >= objective.highest:
            break
        limit *= 3
    return best if best and best.score > panel.baseline else None


def _as_layers(workspace: Workspace, objective: Objective) -> Partitions | None:
    """The best blocks that are the same in all waves. Moves can leave them no better than one."""
    search = Search(workspace, objective, BRISK)
    fit, hard = search.run(), search.pool.hard
    if not is_baseline(fit.shape):
        return Partitions.of(fit.labels, fit.shape)
    return hard[min(hard)].best() if hard else None


def _presented(network: Network, panel: Panel, fit: PanelFit | None) -> DynamicModel:
    shape, is_present = fit.shape if fit else (1,) * network.graph.members.shape[1], panel.present
    k, moves, chances = sum(shape), np.empty((4, 0), int), np.empty(0)
    marginals = np.eye(k)[baseline_labels(panel.ties.graphs)]
    counts = np.eye(k)
    if fit:
        passes = fit.engine.passes()
        marginals = passes.prior * passes.psi * passes.chain.allowed
        marginals /= marginals.sum(axis=2, keepdims=True)
        if fit.engine.may_move:
            (moves, chances), counts = passes.moves(_LEAST_MOVE), passes.counts.sum(axis=0)
    marginals = np.broadcast_to(marginals, (*is_present.shape, k))
    marginals, is_present = (
        network.outward(each.swapaxes(0, 1)).swapaxes(0, 1) for each in (marginals, is_present)
    )
    order = np.lexsort((-marginals[is_present].sum(axis=0), modes_of_blocks(shape)))
    marginals, counts = marginals[:, :, order], counts[np.ix_(order, order)] + 1e-9 * np.eye(k)
    moves[1] = moves[1] if network.order is None else network.order[moves[1]]
    moves[2:] = order.argsort()[moves[2:]]
    is_structure = (
        fit is not None
        and fit.log_likelihood > panel.baseline + gain_by_chance(panel.models[0], shape)[0]
    )
    notes = [each for each in network.notes if kind_of(each) is not Kind.RECURRING]
    if (times := max(wave.recurrence for wave in panel.waves)) > 1:
        notes.append(_LASTING.format(times=times))
    if fit and not fit.converged:
        notes.append(
            Note(
                "The fit did not converge, so its probabilities are not reliable.", Kind.FAULTY_FIT
            )
        )
    waves = zip(network.readings, marginals, strict=True)
    surest = np.lexsort((moves[1], moves[0], -chances))
    return DynamicModel(
        nodes=tuple(network.given.nodes),
        labels=np.where(is_present, marginals.argmax(axis=2), -1),
        marginals=marginals * is_present[:, :, None],
        transitions=counts / counts.sum(axis=1, keepdims=True),
        models={x.name: _of_wave(network, x, own, shape, is_structure) for x, own in waves},
        log_likelihood=fit.log_likelihood if fit else panel.baseline,
        are_fixed=not (fit and fit.engine.may_move),
        notes=tuple(notes),
        _names=None if network.given.names is None else tuple(network.given.names),
        _moves=moves[:, surest],
        _chances=chances[surest],
        _k_was_chosen=network.options.k is None,
    )


def _of_wave(
    network: Network, reading: Reading, marginals: Array, shape: Shape, is_structure: bool
) -> BlockModel:
    """The model of one wave at its labels. A node that was not observed keeps its block."""
    given = reading.given.alone()
    marginals = marginals[... if reading.given.present is None else reading.given.present].copy()
    name, options = reading.name, network.options
    reading = Reading.of(None, given, None, reading.weight_model)
    labels = marginals.argmax(axis=1)
    graph = reading.graph.anchored(labels[None])
    alone = replace(network, given=given, order=None, readings=[reading], graph=graph, notes=())
    fit = hard_estimate(alone.model, labels, shape, marginals=marginals)
    model = present(alone, Plan(shape, keeps_numbers=True), replace(fit, structured=is_structure))
    # A block that a wave lacks is no fault.
    notes = tuple(x for x in model.notes if kind_of(x) is not Kind.FAULTY_FIT)
    return replace(
        model, notes=notes, _layer=name, _layers_by=options.layers, _period=options.period
    )
