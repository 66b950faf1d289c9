"""One model's fit, with the groups of `init` and `fixed` and any covariates."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .._notes import Kind, Note
from ..adapters._input_graph import InputGraph
from ..adapters._matching import shared_nodes
from ..arguments._groups import Groups
from ..graphs._arrays import Array, row_of_entries
from ..graphs._shape import is_baseline, modes_of_blocks
from ..results._block_model import BlockModel
from ..results._report import k_text
from ..search._budget import THOROUGH, Budget
from ..search._clustering import match_blocks, spread_labels
from ..search._estimate import Estimate, Finisher, baseline_estimate
from ..search._informed import InformedSearch
from ..search._objective import Objective
from ..search._restarts import Found
from ..search._search import Search
from ..search._workspace import Workspace
from ._choosing_k import plan_blocks
from ._execution import Execution
from ._fit_notes import notes_on_dispersion
from ._informing import informed
from ._network import Network
from ._pair_effects import at_own_blocks
from ._plan import Plan
from ._presenting import present
from ._room import check_room

_PATIENCE = 3  # starts from the covariates that may fail in a row
_ENTRIES_PER_BLOCK = 40  # in fewer, the rates are mostly noise
_PREDICT = "To place new nodes at the model's own rates, use model.predict(G)."
_KEPT_K = (
    "The number of blocks is that of {argument}, and was not chosen again. If groups may have "
    "formed, split or merged, fit the graph without {argument} too."
)
_TOO_FEW_OLD_EDGES = Note(
    "The graph has few edges among the nodes of fixed, and the rates were fitted again to what it "
    f"has, so the new nodes' blocks may be wrong. {_PREDICT}",
    Kind.WARNING,
)


@dataclass(frozen=True)
class GivenGroups:
    """Those of `init` and `fixed`, and the notes on them."""

    start: Groups | None
    pins: Groups | None
    notes: list[str]

    @classmethod
    def of(cls, network: Network) -> GivenGroups:
        options, notes = network.options, list[str]()
        pins = network.groups(options.fixed, "fixed")
        # Without k, a number that init skips would only add a block.
        start = network.groups(options.init, "init", keep_numbers=bool(options.k or pins))
        if pins and isinstance(options.fixed, BlockModel):
            pins = _without_isolated(network.given, options.fixed, pins)
        for argument, groups in ("init", start), ("fixed", pins):
            if groups:
                notes += groups.notes
            elif getattr(options, argument) is not None:
                notes.append(f"{argument} gives no node a group, so it had no effect.")
        if options.k_from:
            notes.append(_KEPT_K.format(argument=options.k_from))
        return cls(start, pins, notes)


@dataclass(frozen=True)
class Fitting:
    """A fit that is ready to run, as its groups are read and its number of blocks is settled."""

    network: Network
    workspace: Workspace
    plan: Plan
    start: Array | None  # each node's block in `init`, or -1, in the user's order
    pins: Array | None  # the same for `fixed`

    @classmethod
    def of(cls, network: Network, work: Execution, groups: GivenGroups | None = None) -> Fitting:
        """`groups` spares reading them again."""
        workspace, groups = network.workspace(work), groups or GivenGroups.of(network)
        start, pins = groups.start, groups.pins
        plan = _plan_with_room(network, workspace, start, pins)
        plan = replace(
            plan,
            notes=[*groups.notes, *plan.notes],
            numbered_by=pins or (start if isinstance(network.options.init, BlockModel) else None),
            is_given=pins is not None,
        )
        return cls.at(network, workspace, plan, groups)

    @classmethod
    def at(cls, network: Network, workspace: Workspace, plan: Plan, groups: GivenGroups) -> Fitting:
        given, modes = (groups.start, groups.pins), network.given.modes
        labels = (each.labels(modes, plan.shape) if each else None for each in given)
        return cls(network, workspace, plan, *labels)

    def estimate(self) -> Estimate:
        start, pins = self.network.inward(self.start), self.network.inward(self.pins)
        fit = self._best(start, None if pins is None else pins[None])
        if pins is not None:
            below = pins.max() if pins.min() >= 0 else pins[pins >= 0].min() == 1
            skipped = np.setdiff1d(np.arange(int(below)), fit.labels)
            return replace(fit, skipped=tuple(skipped.tolist()))
        if not self.plan.numbered_by:
            return fit
        # One made-up node in each block keeps the modes apart where a block has no known node.
        modes = modes_of_blocks(self.plan.shape)
        r, s = np.nonzero(modes[:, None] == modes)
        found, given = np.r_[fit.labels[start >= 0], r], np.r_[start[start >= 0], s]
        return fit.in_order(np.argsort(match_blocks(found, given, len(modes))))

    def model(self, fit: Estimate, notes: Iterable[str] = ()) -> BlockModel:
        """The result, which remembers all that had a say in its blocks."""
        network, options = self.network, self.network.options
        model = present(network, self.plan.noted([*notes, *notes_on_dispersion(network, fit)]), fit)
        for earlier in options.init, options.fixed:
            if isinstance(earlier, BlockModel) and earlier._designs:
                places = shared_nodes(earlier._identity, network.given)[0]
                model = replace(model, _inherited=tuple(x.at(places) for x in earlier._designs))
        starts = None if isinstance(options.init, BlockModel) else self.start
        return replace(model, _starts=starts, _pins=self.pins)

    def _best(self, start: Array | None, pins: Array | None) -> Estimate:
        """`start` is shaped (nodes,) and `pins` (1, nodes), in the order of inference."""
        network, options, shape = self.network, self.network.options, self.plan.shape
        if is_baseline(shape):
            plain = baseline_estimate(network.model, shape)
        else:
            plain = self._of_edges_alone(start, pins)
        plain = at_own_blocks(self.workspace, plain, pins, options.tol, options.max_iter)
        if network.covariates is None:
            return plain
        model = network.model_at(plain.anchor)
        search = InformedSearch(self.workspace.on(model.graphs), model, network.covariates, pins)
        choice, starts = self.plan.choice, []
        if choice and choice.fit.shape == shape and not choice.fit.found:  # covariates settled k
            starts = [choice.fit.labels]
        patience = options.n_init - 1 if options.n_init else _PATIENCE
        fit = informed(search, plain, starts, patience, options.tol, options.max_iter)
        return replace(fit, anchor=plain.anchor)

    def _of_edges_alone(self, start: Array | None, pins: Array | None) -> Estimate:
        """Search, and converge."""
        options, workspace, shape = self.network.options, self.workspace, self.plan.shape
        model, starts, found = self.network.model, [], None
        disagreement = self.plan.winner.disagreement if self.plan.winner else None
        if start is not None:
            given = start[None] if pins is None else np.where(pins < 0, start, pins)
            starts = [spread_labels(model.graphs, given, shape, workspace.rng)]
        if is_one_run := bool(starts) and options.n_init == 1:
            found = Found.at(workspace.engine(model, shape, pins), starts[0])
        elif not (options.n_init or starts or self.plan.is_given):
            found = self.plan.found_on_the_way(workspace)
        if found and found.runs.n_iter[0] > options.max_iter:
            found = Found.at(found.engine, found.labels)
        if found is None:
            budget = Budget.of_n_init(options.n_init) if options.n_init else THOROUGH
            budget = replace(budget, max_sweeps=min(budget.max_sweeps, options.max_iter))
            search = Search(workspace, Objective.at(model, shape, pins), budget)
            found, disagreement = search.run(starts).found, search.pool.disagreement()
        assert found is not None
        finisher = Finisher(workspace, found, options.tol, options.max_iter)
        fit = finisher.steady(finisher.plain() if is_one_run else finisher.best())
        return replace(fit, disagreement=disagreement)


def _without_isolated(graph: InputGraph, model: BlockModel, pins: Groups) -> Groups:
    """The pins of an earlier model. Refuses a graph that has little but new nodes' edges."""
    places, matrix = shared_nodes(model._identity, graph)[0], graph.adjacency
    is_known, notes = places >= 0, [*pins.notes]
    if not is_known.all():
        kept = (is_known[row_of_entries(matrix)] & is_known[matrix.indices]).sum()
        had = model._pattern[places[is_known]][:, places[is_known]].nnz
        is_tiny = matrix.nnz < min(_ENTRIES_PER_BLOCK * model.k, model._pattern.nnz / 2)
        if not kept and (is_tiny or (~is_known).sum() < model.k):
            raise ValueError(f"The graph has too few edges to fit the rates again. {_PREDICT}")
        if is_tiny or kept < had / 10:
            notes.append(_TOO_FEW_OLD_EDGES)
    if (is_free := is_known & model._is_isolated[places]).any():
        notes.append(f"Nodes that were isolated in fixed, and so are free: {is_free.sum():,}.")
    return replace(pins, numbers=np.where(is_free, -1, pins.numbers), notes=notes)


def _plan_with_room(
    network: Network, workspace: Workspace, start: Groups | None, pins: Groups | None
) -> Plan:
    """The number of blocks, which must hold the groups of `init` and `fixed`."""
    asked, used = network.options.k, [groups.shape for groups in (start, pins) if groups]
    needed = tuple(max(counts) for counts in zip(*used, strict=True))
    is_settled = asked is None and (start or (pins and (pins.numbers >= 0).all()))
    plan = Plan(needed) if is_settled else plan_blocks(network, workspace)
    if not used:
        return plan
    shape = plan.shape
    if asked is None:
        if (shape := tuple(map(max, shape, needed))) != plan.shape:
            plan = plan.noted([f"k was raised to {k_text(shape)} to hold the fixed blocks."])
    elif len(asked) < len(needed):  # a total for two modes
        rows = min(max(shape[0], needed[0]), asked[0] - needed[1])
        shape = (rows, asked[0] - rows)
    if any(count > room for count, room in zip(needed, shape, strict=True)):
        raise ValueError(
            f"init or fixed needs k = {k_text(needed)}, but k = {k_text(asked or shape)} has "
            f"blocks 0 to {sum(shape) - 1}. Raise k, or leave it out."
        )
    check_room(network.given, shape)
    return replace(plan, shape=shape)
