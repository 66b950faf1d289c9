"""The result of the test for degree correction."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..adapters._layers import listed
from ..graphs._arrays import Array
from ..graphs._shape import Shape
from ..nulls._tails import RANKED_FROM, zscore_interval
from ._block_model import BlockModel
from ._model_report import input_rows
from ._report import Report, Reported, Table, k_text, plain_node, pvalue_text, shortened_apart
from ._stored import Stored

ADVICE = "Do not report it. Try another seed or k."
LEVEL = 0.05  # of the verdict
FAR = 4  # standard deviations
_TOO_EVEN = ", and degrees are more even than it allows"
_NO_ONE_LAYER = " No one layer can be named as the cause."
_UNEVEN = {
    "sending": "sending",
    "receiving": "receiving",
    "rows": "the degrees of the rows",
    "columns": "the degrees of the columns",
    "ties": "their numbers of ties",
    "weights": "the weights of their ties",
}
_NODES_SHOWN, _BLOCKS_SHOWN = 5, 4


@dataclass(frozen=True, eq=False, repr=False)
class DegreeCorrectionResult(Stored, Reported):
    """The outcome of :func:`degree_correction_test`. Print it for a report in words.

    Attributes
    ----------
    statistic : float
        Λ, the degree-corrected model's log-likelihood less the ordinary model's.
    pvalue : float
        The chance of so large a Λ if an ordinary model were true. Never 0. With k left
        out it is the largest in `by_k`. Below 0.001 its digits are an extrapolation.
    method : str
        How `pvalue` was obtained: ``"formula"`` or ``"simulation"`` if ``"auto"``
        was asked for, else ``"asymptotic"``, ``"chi2"`` or ``"bootstrap"``.
    null_mean : float
        The mean of Λ under that method's null.
    null_std : float
        Its standard deviation.
    zscore : float
        The distance of `statistic` from `null_mean`, in standard deviations.
    null_distribution : ndarray or None
        Λ of each simulated graph, if there were any. The default test does not fit them, so
        theirs is the ground-state form, plus what uncertain labels add to that in your graph.
    pvalue_asymptotic : float
        The paper's Gaussian p-value, for comparison. With layers it does not apply, and is NaN.
    pvalue_chi2 : float
        The classical χ² p-value, likewise.
    ground_state_statistic : float
        Σ_u d_u log(d_u / mean degree of u's block), at the ordinary model's labels.
    sbm : BlockModel
        The ordinary fit. With k left out it has the chosen k, unless that is rejected at the
        5% level and a larger one is not. Then it, and the other attributes, are for the larger.
    dcsbm : BlockModel
        The degree-corrected fit, with the same k.
    agreement : float
        The share of nodes that the two fits put in the same block, blocks matched.
    effect_size : float
        The standard deviation of θ within the degree-corrected blocks, beyond
        sampling noise. At 0.3, expected degrees typically differ from their
        block's mean by 30%. With log-normal weights it is for the numbers of ties, and
        ``to_dict()["effect_size_of_weights"]`` is the standard deviation of the nodes'
        effects on log w.
    node_contributions : ndarray of shape (n,)
        Each node's share of `ground_state_statistic`, in the order of ``sbm.nodes``.
    notes : tuple of str
        Anything that a reader of the result should know.
    by_k : dict
        Each k that was tested, the given or chosen one first; with two modes, the total.
        Each has its ``"statistic"``, which is the ground-state form at a k that is neither the
        first nor that of `sbm`, and its ``"pvalue"``. ``"evidence"`` is the ordinary model's
        penalised log-likelihood less that of the best model found, so at most 0, or None if k
        was given. ``"too_even"`` says whether degrees are far more even than it expects.
    by_block : ndarray of shape (k,)
        Each block of `sbm`'s part of the excess, ``statistic - null_mean``. It is
        negative where degrees are more even than the ordinary model expects.
    by_layer : dict, or None
        For a network with layers, each one's ``"statistic"``, which is its ground-state Λ, its
        ``"pvalue"`` and its ``"effect_size"``. ``"needs_correction"`` says whether the whole is
        rejected at the 5% level, and this layer too after Holm's correction for their number.
    by_side : dict, or None
        The same but for the effect size: for ``"sending"`` and ``"receiving"`` in a directed
        network, or for ``"rows"`` and ``"columns"`` in a two-mode one. Only the default
        method gives it. ``to_dict()["by_law"]`` has the like for ``"ties"`` and their
        log-normal ``"weights"``.

    Notes
    -----
    `by_block` is None in a result that was stored before version 0.3, and `by_side` in one from
    before 0.5.
    """

    statistic: float
    pvalue: float
    method: str
    null_mean: float
    null_std: float
    zscore: float
    null_distribution: Array | None
    pvalue_asymptotic: float
    pvalue_chi2: float
    ground_state_statistic: float
    sbm: BlockModel
    dcsbm: BlockModel
    agreement: float
    effect_size: float
    node_contributions: Array
    notes: tuple[str, ...]
    _source: str  # of the p-value, in words
    _degrees: Array  # (nodes, sides)
    _degree_laws: list[list[tuple[Array, Array]]]  # by side and ordinary block
    _trouble: str  # why the result cannot be trusted, or nothing
    by_k: dict[int, dict[str, Any]]
    _caveat: str = ""  # what must be read with the verdict
    by_block: Array | None = None
    by_layer: dict[Hashable, dict[str, Any]] | None = None
    _degrees_excess: float | None = None  # the degrees' part of the excess, if weights have a law
    by_side: dict[str, dict[str, Any]] | None = None
    _by_law: dict[str, dict[str, Any]] | None = None  # the same for "ties" and "weights"
    _shapes: dict[int, Shape] | None = None  # of the model at each k of `by_k`

    @property
    def reliable(self) -> bool:
        """False if a fit or the null did not settle. The p-value must then not be used."""
        return not self._trouble

    def preferred(self, alpha: float = 0.05) -> BlockModel:
        """Return `dcsbm` if the ordinary model is rejected at level `alpha`, else `sbm`."""
        if not 0 < alpha < 1:
            raise ValueError(f"alpha must lie between 0 and 1, not {alpha!r}.")
        return self.dcsbm if self.pvalue <= alpha else self.sbm

    def to_dict(self) -> dict[str, Any]:
        """Return the result, with both models, in types that JSON holds."""
        replicates = self.null_distribution
        return {
            "n_nodes": len(self.sbm.nodes),
            "n_edges": self.sbm.n_edges,
            "directed": self.sbm.directed,
            "k": self.sbm.k,
            "statistic": self.statistic,
            "pvalue": self.pvalue,
            "method": self.method,
            "null_mean": self.null_mean,
            "null_std": self.null_std,
            "zscore": self.zscore,
            "pvalue_asymptotic": None
            if np.isnan(self.pvalue_asymptotic)
            else self.pvalue_asymptotic,
            "pvalue_chi2": None if np.isnan(self.pvalue_chi2) else self.pvalue_chi2,
            "ground_state_statistic": self.ground_state_statistic,
            "agreement": self.agreement,
            "effect_size": self.effect_size,
            "effect_size_of_weights": self._effect_size_of_weights(),
            "reliable": self.reliable,
            "verdict": self._verdict(),
            "notes": list(map(str, self.notes)),
            "null_distribution": None if replicates is None else replicates.tolist(),
            "node_contributions": self.node_contributions.tolist(),
            "by_k": [{"k": k, **row} for k, row in self.by_k.items()],
            "by_block": None if self.by_block is None else self.by_block.tolist(),
            "by_layer": self.by_layer
            and {plain_node(x): {**row} for x, row in self.by_layer.items()},
            "by_side": self.by_side and {side: {**row} for side, row in self.by_side.items()},
            "by_law": self._by_law and {law: {**row} for law, row in self._by_law.items()},
            "excess": self._excess(),
            "sbm": self.sbm.to_dict(),
            "dcsbm": self.dcsbm.to_dict(),
        }

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each node: both fits, and ``contribution``."""
        return self.sbm._frame(self._columns() | {"contribution": self.node_contributions})

    def _columns(self) -> dict[str, Array]:
        return self.sbm._columns() | self.dcsbm._columns()

    def __repr__(self) -> str:
        own, other = (
            f" (k={self._k_text(k)})" * (self._deciding_k != self.sbm.k)
            for k in (self.sbm.k, self._deciding_k)
        )
        return (
            f"<DegreeCorrectionResult statistic={self.statistic:.2f}{own} "
            f"pvalue={self.pvalue:.3g}{other} method={self.method!r}>"
        )

    def _report(self) -> Report:
        top = np.argsort(-self.node_contributions, kind="stable")[:_NODES_SHOWN]
        nodes = ", ".join(f"{self.sbm._name(i)!r} ({self.node_contributions[i]:,.1f})" for i in top)
        rows = [
            *input_rows(self.sbm),
            *self._statistic_rows(),
            *self._k_rows(),
            ("Effect size", self._effect_size_text()),
            *self._side_rows(),
            *self._source_rows(),
            *self._block_rows(),
            ("Top nodes", f"{nodes} contribute most to Λ"),
        ]
        return Report(self._verdict(), rows, self.notes, self._layer_table())

    def _weight_effects(self) -> list[Array]:
        """In each layer with marks, the effects on log w of the nodes that have ties."""
        laws = (each._of_marks for each in self.dcsbm._parts)
        return [effects[effects != 0] for _, effects, _ in filter(None, laws)]

    def _effect_size_of_weights(self) -> float | None:
        variances = [each @ each / max(len(each), 1) for each in self._weight_effects()]
        return float(np.sqrt(np.mean(variances))) if variances else None

    def _effect_size_text(self) -> str:
        size, of_weights = self.effect_size, self._effect_size_of_weights()
        if of_weights is None:
            what = "strengths" if self.sbm.weight_model == "scaled" else "degrees"
            return (
                f"{size:.2f}: within a degree-corrected block, expected {what} vary by about "
                f"{size:.0%} beyond sampling noise"
            )
        return (
            f"{size:.2f} for the ties and {of_weights:.2f} for their weights. Within a "
            f"degree-corrected block, expected degrees vary by about {size:.0%} beyond sampling "
            f"noise, and the nodes' typical weights by a factor of about {np.exp(of_weights):.1f}"
        )

    def _layer_table(self) -> list[Table]:
        if not self.by_layer:
            return []
        rows = [
            (
                name,
                f"{row['statistic']:,.1f}",
                f"{row['effect_size']:.2f}",
                pvalue_text(row["pvalue"]),
            )
            for name, row in zip(
                shortened_apart(self.by_layer), self.by_layer.values(), strict=True
            )
        ]
        footer = (
            "Each p-value is for one layer, with no allowance for the others. Each Λ is at the "
            "ordinary model's blocks, so they need not add up to the whole."
        )
        if self._weight_effects():
            footer += " For a log-normal layer, this table has the effect size of the ties alone."
        return [Table(("Layer", "Λ", "Effect size", "p-value"), rows, 3, footer)]

    @property
    def _deciding_k(self) -> int:
        """The k of `pvalue`, which need not be the k of the fits and of `statistic`."""
        ks = [k for k, row in self.by_k.items() if row["pvalue"] == self.pvalue]
        return ks[0] if ks and self.sbm.k not in ks else self.sbm.k

    def _k_text(self, k: int) -> str:
        if k == self.sbm.k:
            return self.sbm._k_text
        return k_text((self._shapes or {}).get(k, (k,)))

    def _own_pvalue_text(self) -> str:
        """The p-value that belongs to `statistic`."""
        if self._deciding_k == self.sbm.k:
            return pvalue_text(self.pvalue)
        return f"{pvalue_text(self.by_k[self.sbm.k]['pvalue'])} at k = {self.sbm._k_text}"

    def _statistic_rows(self) -> list[tuple[str, str]]:
        statistic = (
            f"Λ = {self.statistic:,.2f}, where the ordinary model expects "
            f"{self.null_mean:,.2f} ± {self.null_std:,.2f}; {self._zscore_text()}"
        )
        pvalue, k = pvalue_text(self.pvalue), self._deciding_k
        if k != self.sbm.k:
            statistic += f", and {self._own_pvalue_text()}"
            pvalue += f" over all k. It is that of Λ = {self.by_k[k]['statistic']:,.2f} "
            pvalue += f"at k = {self._k_text(k)}"
        return [("Statistic", statistic), ("p-value", f"{pvalue}, by {self._source}")]

    def _zscore_text(self) -> str:
        """A few null graphs give only a rough spread, so z then gets its 95% interval."""
        if self.null_distribution is None or len(self.null_distribution) >= RANKED_FROM:
            return f"z = {self.zscore:z,.1f}"
        low, high = zscore_interval(self.zscore, len(self.null_distribution))
        digits = int(high < 10)
        return f"z is between {low:,.{digits}f} and {high:,.{digits}f}"

    def _k_rows(self) -> list[tuple[str, str]]:
        tested = self.by_k
        if all(row["evidence"] is None for row in tested.values()):
            return []
        each = "; ".join(
            f"k = {self._k_text(k)}: Λ = {row['statistic']:,.2f}, {pvalue_text(row['pvalue'])}"
            + _TOO_EVEN * row["too_even"]
            for k, row in tested.items()
        )
        if len(tested) > 1:
            return [("Tested", f"{each}. The p-value is the largest of these")]
        return (
            [("Tested", f"{each}. No other ordinary model did better")]
            if self.pvalue <= LEVEL
            else []
        )

    def _excess(self) -> dict[str, float] | None:
        if (degrees := self._degrees_excess) is None:
            return None
        return {"degrees": degrees, "weights": self.statistic - self.null_mean - degrees}

    @property
    def _is_due_to_weights(self) -> bool:
        """Whether the ordinary model is rejected, and mostly for its weights."""
        excess = self._excess()
        return bool(excess and self.pvalue <= LEVEL and excess["weights"] > excess["degrees"])

    @property
    def _sides(self) -> dict[str, dict[str, Any]]:
        return (self.by_side or {}) | (self._by_law or {})

    def _side_rows(self) -> list[tuple[str, str]]:
        each = [
            f"{side}: Λ = {row['statistic']:,.1f}, {pvalue_text(row['pvalue'])}"
            for side, row in self._sides.items()
        ]
        return [("Sides", "; ".join(each))] if each else []

    def _source_rows(self) -> list[tuple[str, str]]:
        if (excess := self._excess()) is None or self.pvalue > LEVEL:
            return []
        words = (
            f"mostly in the {'weights' if self._is_due_to_weights else 'degrees'}. Its parts are "
            f"{excess['degrees']:z,.1f} from the nodes' numbers of ties, and "
            f"{excess['weights']:z,.1f} from the weights of those ties"
        )
        return [("Excess in Λ", words)]

    def _block_rows(self) -> list[tuple[str, str]]:
        if self.by_block is None or len(self.by_block) < 2 or self.pvalue > LEVEL:
            return []
        top = [r for r in np.argsort(-self.by_block)[:_BLOCKS_SHOWN] if self.by_block[r] > 0]
        parts = ", ".join(f"{self.sbm._block_name(r)} ({self.by_block[r]:,.1f})" for r in top)
        return [("Top blocks", f"{parts} of the ordinary fit carry most of the excess in Λ")]

    def _verdict(self) -> str:
        if not self.reliable:
            return f"Unreliable result: {self._trouble}. {ADVICE}"
        chosen = next(iter(self.by_k))
        if self.pvalue <= LEVEL:
            verdict = "Degree correction is needed: the ordinary model is rejected at the 5% level."
            if self.by_layer:
                needed = [name for name, row in self.by_layer.items() if row["needs_correction"]]
                layers = f"layer{'s' * (len(needed) > 1)} {listed(needed)}"
                verdict += f" It is needed in {layers}." if needed else _NO_ONE_LAYER
            if uneven := [_UNEVEN[x] for x, row in self._sides.items() if row["needs_correction"]]:
                verdict += f" The nodes differ in {', and in '.join(uneven)}."
        elif chosen != self.sbm.k:
            does = "leaves no excess in Λ" if self.zscore < -FAR else "explains the degrees as well"
            verdict = (
                f"Degree correction is needed with {self._k_text(chosen)} "
                f"block{'s' * (chosen > 1)}, but an ordinary model with {self.sbm._k_text} {does}: "
                "it is not rejected at the 5% level."
            )
        else:
            verdict = "No evidence that degree correction is needed: not rejected at the 5% level."
        return f"{verdict} {self._caveat}".strip()
