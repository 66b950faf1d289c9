"""The result of checking a fitted model."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import asdict, dataclass
from typing import Any

from ..graphs._arrays import Array
from ._block_model import BlockModel
from ._model_report import input_rows
from ._report import Report, Reported, model_name, noise_caveat, plain_node, pvalue_text, shortened
from ._stored import Stored, data_frame

_LEVEL = 0.05


def row_level(count: int) -> float:
    """The level of each of so many checks that makes 5% for all: Šidák's correction."""
    return float(1 - (1 - _LEVEL) ** (1 / count))


@dataclass(frozen=True)
class Check:
    """One row of :attr:`GoodnessOfFit.checks`.

    Attributes
    ----------
    name : str
        What is checked.
    observed : float
        The statistic of the graph.
    expected : float
        Its mean under the model.
    std : float
        Its standard deviation under the model.
    zscore : float
        The distance of `observed` from `expected`, in standard deviations.
    pvalue : float
        For this check alone, with no allowance for the others.
    effect_size : float
        Observed over expected, less 1; for degree assortativity, their difference.
    meaning : str
        What the failure means; empty unless `pvalue` is at most :attr:`GoodnessOfFit.level`.
    layer : optional
        The layer that was checked, in a network with layers.
    """

    name: str
    observed: float
    expected: float
    std: float
    zscore: float
    pvalue: float
    effect_size: float
    meaning: str
    layer: Hashable | None = None

    @property
    def _title(self) -> str:
        return self.name if self.layer is None else f"{shortened(str(self.layer), 16)}: {self.name}"


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(Stored, Reported):
    """The outcome of :func:`goodness_of_fit`. Print it for a report in words.

    Attributes
    ----------
    pvalue : float
        The chance that any check is so far out if the model is true. Never 0.
    checks : tuple of Check
        The table, with a row for each check that applies to the graph.
    model : BlockModel
        The model that was checked. If k was left out it can have other blocks than
        :func:`fit` chooses, and a note then says why.
    n_resamples : int
        The number of rewired graphs.
    notes : tuple of str
        Anything that a reader of the result should know.
    by_layer : dict of GoodnessOfFit, or None
        For a network with layers, each one's own result. `checks` has the rows of all.
    """

    pvalue: float
    checks: tuple[Check, ...]
    model: BlockModel
    n_resamples: int
    notes: tuple[str, ...]
    _replicates: Array  # (checks, graphs); NaN for a check that needs none
    _replaced: GoodnessOfFit | None = None  # at the blocks that were chosen first, and failed
    by_layer: dict[Hashable, GoodnessOfFit] | None = None

    @property
    def level(self) -> float:
        """The p-value at which a row fails: 5%, shared among the checks."""
        return row_level(len(self.checks))

    def to_dict(self) -> dict[str, Any]:
        """Return the result, with the model, in types that JSON holds."""
        return {
            "pvalue": self.pvalue,
            "checks": [_as_row(check) for check in self.checks],
            "level": self.level,
            "n_resamples": self.n_resamples,
            "notes": list(map(str, self.notes)),
            "model": self.model.to_dict(),
            "replaced": self._replaced and self._replaced.to_dict(),
            "by_layer": self.by_layer
            and {plain_node(name): {"pvalue": each.pvalue} for name, each in self.by_layer.items()},
        }

    def to_frame(self) -> Any:
        """Return the checks as a pandas DataFrame, with a row for each."""
        rows = [asdict(check) for check in self.checks]
        columns = {key: [row[key] for row in rows] for key in rows[0]}
        if self.by_layer is None:
            del columns["layer"]
        return data_frame(columns, columns.pop("name"), "check")

    def __repr__(self) -> str:
        other = f" at other blocks, k={self.model._k_text}" if self._replaced else ""
        return f"<GoodnessOfFit pvalue={self.pvalue:.3g} checks={len(self.checks)}{other}>"

    def _columns(self) -> dict[str, Array]:
        return self.model._columns()

    def _report(self) -> Report:
        name, count = model_name(self.model.degree_corrected), len(self.checks)
        if not self.model.converged:
            verdict = "Unreliable result: the fit did not converge. Try a smaller k."
        elif self.pvalue <= _LEVEL:
            verdict = f"The {name} model does not fit in every respect. Judge by the sizes below."
        else:
            verdict = f"No evidence against the {name} model: no check fails at the 5% level."
        verdict = " ".join([verdict, *noise_caveat(self.pvalue, _LEVEL, self.n_resamples)])
        source = (
            f"for all {count} checks together, from {self.n_resamples:,} rewired graphs. A check "
            f"fails at p ≤ {self.level:.2g}, its share of the 5% level"
        )
        rows = [*input_rows(self.model), ("p-value", f"{pvalue_text(self.pvalue)} {source}")]
        for check in self.checks:
            fails = check.pvalue <= self.level
            title = check.name.capitalize() if check.layer is None else check._title
            rows.append((title, f"{summary(check)}.{f' Fails. {check.meaning}' * fails}"))
        if first := self._replaced:
            verdict = (
                f"The blocks that fit chooses (k = {first.model._k_text}) fail, with "
                f"{pvalue_text(first.pvalue)}. This report is about better ones "
                f"(k = {self.model._k_text}). {verdict}"
            )
        return Report(verdict, rows, self.notes)


def _as_row(check: Check) -> dict[str, Any]:
    return asdict(check) | {"layer": None if check.layer is None else plain_node(check.layer)}


def effect_text(check: Check) -> str:
    if check.name == "degree assortativity":
        return f"{check.effect_size:+z.2f}"
    return (
        f"{1 + check.effect_size:,.1f} times"
        if check.effect_size > 1
        else f"{check.effect_size:+z.0%}"
    )


def summary(check: Check) -> str:
    observed, expected = (
        f"{x:,.0f}" if abs(x) >= 100 else f"{x:.3g}" for x in (check.observed, check.expected)
    )
    return (
        f"observed {observed}, expected {expected} ({effect_text(check)}); "
        f"z = {check.zscore:z,.1f}, {pvalue_text(check.pvalue)}"
    )
