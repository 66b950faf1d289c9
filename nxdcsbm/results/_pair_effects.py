"""What a model keeps of its covariates of pairs. The module and the fields are a stored format."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..graphs._arrays import Array
from ..graphs._pair_covariates import PairCovariates
from ..terms._pair_regression import LARGEST_EXPONENT, Effects
from ._report import Table, plain_node, shortened_apart

_FLOAT_RANGE = 600.0


@dataclass(frozen=True)
class PairEffects:
    """The rate of a pair's ties is θ_u θ_v ω_rs exp(β · x + offset), with x as it is stored."""

    covariates: PairCovariates
    of_ties: Effects
    of_weights: Effects | None
    theta: Array  # (sides, nodes)
    omega: Array
    offset: float
    offset_of_weights: float  # their shift is 0 on average over the ties
    edges: Array  # m_rs

    def factors(self, *ends: Array) -> Array:
        """Those of the pairs with these sources and targets, or else of all."""
        exponents = self.covariates.combined(self.of_ties.coefficients, *ends) + self.offset
        return np.exp(np.minimum(exponents, LARGEST_EXPONENT), dtype=float)

    @property
    def factor_at_zero(self) -> float:
        """That of a pair whose covariates are all 0 in their own units."""
        exponent = self.offset - self.columns()["coefficient"] @ self.covariates.means
        return float(np.exp(exponent.clip(-_FLOAT_RANGE, _FLOAT_RANGE)))

    def rates(self, members: Array, u: Array, v: Array) -> Array:
        """λ of some pairs, as a mean over the nodes' `members` (nodes, k)."""
        between = np.einsum("ir,ir->i", (members @ self.omega)[u], members[v])
        return between * self.theta[0, u] * self.theta[-1, v] * self.factors(u, v)

    def factors_of_weights(self, u: Array, v: Array) -> Array:
        assert self.of_weights is not None
        shifts = self.covariates.combined(self.of_weights.coefficients, u, v)
        return np.exp(shifts + self.offset_of_weights, dtype=float)

    def columns(self) -> dict[str, Array]:
        """In the covariates' own units."""
        return {
            prefix + name: values / self.covariates.spreads
            for prefix, found in (("", self.of_ties), ("weight_", self.of_weights))
            if found
            for name, values in (
                ("coefficient", found.coefficients),
                ("std_error", found.std_errors),
            )
        }

    def to_dict(self) -> dict[str, Any]:
        columns = {
            name: [x if np.isfinite(x) else None for x in values.tolist()]
            for name, values in self.columns().items()
        }
        return {"names": list(map(plain_node, self.covariates.names)), "gain": self.gain, **columns}

    @property
    def gain(self) -> float:
        return self.of_ties.gain + (self.of_weights.gain if self.of_weights else 0.0)

    def rows(self) -> list[tuple[str, str]]:
        names = ", ".join(shortened_apart(self.covariates.names))
        words = f"{names}. At these blocks they raise the log-likelihood by {self.gain:,.1f}"
        return [("Pair covariates", words)]

    def tables(self) -> list[Table]:
        covariates, columns = self.covariates, [*self.columns().values()]
        names = (
            f"{name} ({meaning})" if meaning else name
            for name, meaning in zip(
                shortened_apart(covariates.names), covariates.meanings, strict=True
            )
        )
        texts = (map(_with_error, *pair) for pair in zip(columns[::2], columns[1::2], strict=True))
        header = ("Pair covariate", "On the ties", "On the weights")[: 1 + len(columns) // 2]
        footer = (
            "One more unit of a covariate multiplies a pair's rate of ties"
            f"{', or the weight of its tie,' if self.of_weights else ''} by exp(coefficient). "
            "Each has its standard error."
        )
        return [Table(header, [*zip(names, *texts, strict=True)], 1, footer)]


def _with_error(coefficient: float, std_error: float) -> str:
    return f"{coefficient:+.3g} ± {std_error:.2g}" if np.isfinite(std_error) else "cannot be told"
