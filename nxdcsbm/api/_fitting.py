"""One model's fit, from a public call's options: what `fit` and `fit_hierarchy` share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..adapters._matching import shared_nodes
from ..adapters._numbers import whole_number
from ..arguments._groups import Groups
from ..likelihood._batch import Array, row_of_entries
from ..likelihood._poisson import PoissonModel, Shape, is_baseline, modes_of_blocks
from ..results._block_model import BlockModel
from ..search._budget import THOROUGH, Budget
from ..search._clustering import match_blocks, spread_labels
from ..search._estimate import Estimate, Finisher, baseline_estimate
from ..search._informed import InformedSearch
from ..search._objective import Objective
from ..search._restarts import Found
from ..search._search import Search
from ._analysis import Analysis, k_text
from ._arguments import blocks_asked, check_tolerance
from ._execution import Execution
from ._informing import informed
from ._presenting import note_dispersion, present

_PATIENCE = 3  # starts from the covariates that may fail in a row
_ENTRIES_PER_BLOCK = 40  # in fewer, the rates are mostly noise
_PREDICT = "To place new nodes at the model's own rates, use model.predict(G)."
_KEPT_K = (
    "The number of blocks is that of {argument}, and was not chosen again. If groups may have "
    "formed, split or merged, fit the graph without {argument} too."
)
TOO_FEW_OLD_EDGES = (
    "The graph has few edges among the nodes of fixed, and the rates were fitted again to what it "
    f"has, so the new nodes' blocks may be wrong. {_PREDICT}"
)


@dataclass(frozen=True)
class Request:
    """The validated options of a fit."""

    asked: Shape | None
    corrected: bool
    init: Any
    fixed: Any
    starts: int | None
    max_iter: int
    tol: float
    k_from: str | None  # the argument whose model set k

    @classmethod
    def of(
        cls, k: Any, corrected: Any, init: Any, fixed: Any, n_init: Any, max_iter: Any, tol: Any
    ) -> Request:
        starts = None if n_init == "auto" else whole_number(n_init, 'n_init, unless "auto",', 1)
        max_iter = whole_number(max_iter, "max_iter", 1)
        k_from = None
        for argument, given in ("fixed", fixed), ("init", init):
            if k is None and isinstance(given, BlockModel):
                k, k_from = given.k_by_mode or given.k, argument
        asked = blocks_asked(k)
        check_tolerance(tol)
        return cls(asked, bool(corrected), init, fixed, starts, max_iter, tol, k_from)


class Fitting:
    """Settles the number of blocks when it is made, and fits when asked to."""

    def __init__(self, request: Request, analysis: Analysis, work: Execution) -> None:
        self.request, self.analysis, asked = request, analysis, request.asked
        self.start = analysis.groups(request.init, "init", asked)
        self.pins = analysis.groups(request.fixed, "fixed", asked)
        if isinstance(request.fixed, BlockModel) and self.pins:
            self.pins = _without_isolated(analysis, request.fixed, self.pins)
        if request.k_from:
            analysis.notes.append(_KEPT_K.format(argument=request.k_from))
        self.workspace = analysis.workspace(work)
        shape_for = partial(analysis.shape, self.workspace, request.corrected)
        self.shape = _shape_with_room(analysis, shape_for, asked, self.start, self.pins)

    def estimate(self) -> Estimate:
        request, shape = self.request, self.shape
        start = self.analysis.labels(self.start, shape)
        fit = self._informed(self._best(start))
        if self.pins:
            given = self.pins.labels(self.analysis.input.modes, shape)
            below = given.max() if given.min() >= 0 else given[given >= 0].min() == 1
            return replace(
                fit, skipped=tuple(np.setdiff1d(np.arange(int(below)), fit.labels).tolist())
            )
        if start is None or not isinstance(request.init, BlockModel):
            return fit
        # One made-up node in each block keeps the modes apart where a block has no known node.
        modes = modes_of_blocks(shape)
        r, s = np.nonzero(modes[:, None] == modes)
        found, given = np.r_[fit.labels[start >= 0], r], np.r_[start[start >= 0], s]
        return fit.in_order(np.argsort(match_blocks(found, given, sum(shape))))

    def _informed(self, plain: Estimate) -> Estimate:
        analysis, request, shape = self.analysis, self.request, self.shape
        if analysis.covariates is None:
            return plain
        model, pins = (
            PoissonModel(analysis.graph, request.corrected),
            analysis.labels(self.pins, shape),
        )
        search = InformedSearch(
            self.workspace, model, analysis.covariates, None if pins is None else pins[None]
        )
        choice, starts = analysis.choice, []
        if choice and choice.fit.shape == shape and not choice.fit.found:  # covariates settled k
            starts = [choice.fit.labels]
        patience = request.starts - 1 if request.starts else _PATIENCE
        return informed(search, plain, starts, patience, request.tol, request.max_iter)

    def _best(self, init: Array | None) -> Estimate:
        """Search and converge. `init` holds starting labels (nodes,), with -1 for unknown."""
        request, workspace, shape = self.request, self.workspace, self.shape
        model, known = PoissonModel(workspace.graphs, request.corrected), None
        if is_baseline(shape):
            return baseline_estimate(model, shape)
        known, starts = self.analysis.labels(self.pins, shape), []
        pins = None if known is None else known[None]
        if init is not None:
            given = init[None] if pins is None else np.where(pins < 0, init, pins)
            starts = [spread_labels(model.graphs, given, shape, workspace.rng)]
        if is_one_run := bool(starts) and request.starts == 1:
            found = Found.at(workspace.engine(model, shape, pins), starts[0])
        elif request.starts or starts or self.pins:
            found = None
        else:
            found = self.analysis.found_on_the_way(workspace, shape)
        if found and found.runs.n_iter[0] > request.max_iter:
            found = Found.at(found.engine, found.labels)
        if found is None:
            budget = Budget.of_n_init(request.starts) if request.starts else THOROUGH
            budget = replace(budget, max_sweeps=min(budget.max_sweeps, request.max_iter))
            found = Search(workspace, Objective.at(model, shape, pins), budget).run(starts).found
        assert found is not None
        finisher = Finisher(workspace, found, request.tol, request.max_iter)
        return finisher.steady(finisher.plain() if is_one_run else finisher.best())

    def model(self, fit: Estimate) -> BlockModel:
        analysis, pins = self.analysis, self.pins
        note_dispersion(analysis, fit)
        keeps_numbers = pins is not None or isinstance(self.request.init, BlockModel)
        if keeps_numbers and (groups := pins or self.start):
            analysis.name_blocks(groups, self.shape)
        model = present(analysis, fit, keeps_numbers, were_found=pins is None)
        for earlier in self.request.init, self.request.fixed:
            if isinstance(earlier, BlockModel) and earlier._designs:
                places = shared_nodes(earlier._identity, analysis.input)[0]
                model = replace(model, _inherited=tuple(x.at(places) for x in earlier._designs))
        if self.start and not isinstance(self.request.init, BlockModel):
            model = replace(model, _starts=self.start.labels(analysis.input.modes, self.shape))
        if pins is None:
            return model
        return replace(model, _pins=pins.labels(analysis.input.modes, self.shape))


def _without_isolated(analysis: Analysis, model: BlockModel, pins: Groups) -> Groups:
    """The pins of an earlier model. Refuses a graph that has little but new nodes' edges."""
    places, matrix = shared_nodes(model._identity, analysis.input)[0], analysis.input.adjacency
    is_known = places >= 0
    if not is_known.all() and model._pattern is not None:
        kept = (is_known[row_of_entries(matrix)] & is_known[matrix.indices]).sum()
        had = model._pattern[places[is_known]][:, places[is_known]].nnz
        is_tiny = matrix.nnz < min(_ENTRIES_PER_BLOCK * model.k, model._pattern.nnz / 2)
        if not kept and (is_tiny or (~is_known).sum() < model.k):
            raise ValueError(f"The graph has too few edges to fit the rates again. {_PREDICT}")
        if is_tiny or kept < had / 10:
            analysis.notes.append(TOO_FEW_OLD_EDGES)
    if not (is_free := is_known & model._is_isolated[places]).any():
        return pins
    analysis.notes.append(f"Nodes that were isolated in fixed, and so are free: {is_free.sum():,}.")
    return replace(pins, numbers=np.where(is_free, -1, pins.numbers))


def _shape_with_room(
    analysis: Analysis,
    shape_for: Callable[[Shape | None], Shape],
    asked: Shape | None,
    start: Groups | None,
    pins: Groups | None,
) -> Shape:
    """The number of blocks, which must hold the groups of `init` and `fixed`."""
    used = [groups.shape for groups in (start, pins) if groups]
    if not used:
        return shape_for(asked)
    needed = tuple(max(counts) for counts in zip(*used, strict=True))
    if asked is None:
        is_settled = start or (pins and (pins.numbers >= 0).all())
        chosen = needed if is_settled else shape_for(None)
        shape = tuple(map(max, chosen, needed))
        if shape != chosen:
            analysis.notes.append(f"k was raised to {k_text(shape)} to hold the fixed blocks.")
    elif len(asked) < len(needed):  # a total for two modes
        rows = min(max(shape_for(asked)[0], needed[0]), asked[0] - needed[1])
        shape = (rows, asked[0] - rows)
    else:
        shape = asked
    if any(count > room for count, room in zip(needed, shape, strict=True)):
        raise ValueError(
            f"init or fixed needs k = {k_text(needed)}, but k = {k_text(asked or shape)} has "
            f"blocks 0 to {sum(shape) - 1}. Raise k, or leave it out."
        )
    analysis.check(shape)
    return shape
