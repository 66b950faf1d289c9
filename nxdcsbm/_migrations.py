"""Results that earlier releases pickled, brought up to date as they are opened.

No other module knows of old results. A field that a pickle lacks takes its default, unless it is
filled in here. The package imports this module at once, so it loads all else only on use.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from ._notes import Kind, Note

State = dict[str, Any]

# Versions 0.1 and 0.2 had these classes in these modules.
_OLD_MODULES = ("_model", "_result", "_goodness_result")
_MOVED_TO = {
    "BlockModel": ".results._block_model",
    "KSelection": ".results._k_selection",
    "DegreeCorrectionResult": ".results._degree_correction",
    "Check": ".results._goodness",
    "GoodnessOfFit": ".results._goodness",
}
# Up to 0.4, a note was only its words. These are how those of each kind began.
_OPENINGS = {
    Kind.NO_STRUCTURE: r"The \S+ model found no structure",
    Kind.CORRELATIONS: r"The weights look like correlations",
    Kind.FAULTY_FIT: r"\d+ of the \S+ model's \d+ blocks|The \S+ fit did not converge",
    Kind.WARNING: r"The \S+ p-value is not reliable|The result is unreliable|The graph has few",
}
_K_WAS_CHOSEN = r"k = .+ was chosen by select_k"


def serve_old_modules() -> None:
    """Let pickle find this module under the names of those that are gone."""
    for name in _OLD_MODULES:
        sys.modules[f"{__package__}.{name}"] = sys.modules[__name__]


def __getattr__(name: str) -> Any:
    if name == "ModelWithoutEdges":
        return _model_without_edges()
    if name in _MOVED_TO:
        return getattr(import_module(_MOVED_TO[name], __package__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def migrate(result: Any) -> None:
    """Fill in what a result lacks that was just unpickled, after the results that it holds."""
    state = vars(result)
    state["notes"] = tuple(map(_with_kind, state["notes"]))
    if step := _STEPS.get(type(result).__name__):
        step(result, state)


def _with_kind(note: str) -> Note:
    if isinstance(note, Note):
        return note
    kinds = (kind for kind, opening in _OPENINGS.items() if re.match(opening, note))
    return Note(note, next(kinds, Kind.REMARK))


def _block_model(model: Any, state: State) -> None:
    was_chosen = any(re.match(_K_WAS_CHOSEN, note) for note in model.notes)
    state.pop("_counts_assumed", None)  # of 0.3 and 0.4
    state.setdefault("_of_marks", state.pop("_log_weights", None))  # as 0.4 called it
    state.setdefault("_k_from", "select_k" if was_chosen else "user")  # since 0.3
    state.setdefault("_k_was_chosen", was_chosen or model._k_from != "user")  # since 0.5
    state.setdefault("_total_weight", float(model.n_edges))  # since 0.3
    if "_links" not in state:  # since 0.2
        is_numbered = model.nodes == tuple(range(len(model.nodes)))
        drawn = model.sample(seed=0) > 0
        state.update(_names=None if is_numbered else model.nodes)
        state.update(_links=(drawn.indices, drawn.indptr))
        object.__setattr__(model, "__class__", _model_without_edges())


def _degree_correction(result: Any, state: State) -> None:
    has_converged = result.sbm.converged and result.dcsbm.converged
    state.setdefault("_trouble", "" if has_converged else "a fit did not converge")  # since 0.2
    only = {"statistic": result.statistic, "pvalue": result.pvalue, "evidence": None}
    state.setdefault("by_k", {result.sbm.k: only | {"too_even": False}})  # since 0.3


def _goodness(result: Any, state: State) -> None:
    import numpy as np

    # Up to 0.4, a last check that needs no rewired graphs had no row.
    rows = [(0, len(result.checks) - len(result._replicates)), (0, 0)]
    state["_replicates"] = np.pad(result._replicates.astype(float), rows, constant_values=np.nan)


_STEPS: dict[str, Callable[[Any, State], None]] = {
    "BlockModel": _block_model,
    "DegreeCorrectionResult": _degree_correction,
    "GoodnessOfFit": _goodness,
}


class _WithoutEdges:
    """Version 0.1 stored no edges, so a sample stands in for them.

    It has about as many between each two blocks. These answers would take it for more than that.
    """

    @property
    def _n_pairs(self: Any) -> int:
        return self.n_edges

    @property
    def _neighbour_counts(self: Any) -> Any:
        return self._strengths

    def _was_fitted_to(self, adjacency: Any) -> bool:
        return True

    def _joined(self: Any) -> Any:
        sums = [[side[self.labels == r].sum() for r in range(self.k)] for side in self._sides]
        return (self.omega.T * sums[0]).T * sums[-1]

    def _predictor(self: Any) -> Any:
        from .model._links import LinkPredictor

        return LinkPredictor(
            self._pattern, self.directed, self.marginals, self.degree_corrected, None, local=False
        )


@cache
def _model_without_edges() -> type:
    return type("ModelWithoutEdges", (_WithoutEdges, __getattr__("BlockModel")), {})
