"""The options of a public call, checked once and before any work starts."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._choices import METHODS, POISSON_MODELS
from .._wording import Spelling
from ..adapters._numbers import whole_number
from ..adapters._periods import check_period
from ..graphs._shape import Shape
from ..search._estimate import MAX_ITER, TOL
from ..terms._laws import weight_models


@dataclass(frozen=True)
class Options:
    """Each field is the keyword of that name, as `fit` and the other public functions describe it.

    Those that name nodes or attributes are checked when the graph is there.
    """

    weight: Hashable | None = None
    directed: bool | None = None
    two_mode: Any = None
    layers: Any = None
    period: Any = None
    non_respondents: Any = None
    unobserved: Any = None
    weight_model: str | None = None
    covariates: Any = None
    pair_covariates: Any = None

    k: Shape | None = None  # with `ks`, the largest of them
    ks: Sequence[Shape] | None = None
    k_from: str | None = None  # no keyword, but the one whose model set k
    degree_corrected: bool = True
    init: Any = None
    fixed: Any = None
    partition: Any = None
    given: Any = None

    n_init: int | None = None  # None for "auto"
    max_iter: int = MAX_ITER
    tol: float = TOL
    method: str = "auto"
    n_resamples: int | None = None

    annotate: bool = False
    seed: Any = None
    n_jobs: int | None = None
    progress: bool | None = None

    @classmethod
    def of(cls, arguments: Mapping[str, Any], fewest_resamples: int = 2) -> Options:
        """Read those of a function's `arguments`, such as its `locals()`, that are options."""
        given = {each.name: arguments[each.name] for each in fields(cls) if each.name in arguments}
        given |= {name: read(given[name]) for name, read in _READERS.items() if name in given}
        if (count := given.get("n_resamples")) is not None:
            given["n_resamples"] = whole_number(count, "n_resamples", fewest_resamples)
        options = cls(**given)._with_implied_k()._with_implied_modes()
        options._check_method()
        check_period(options.period, options.layers)
        return options

    def _with_implied_k(self) -> Options:
        if self.ks:
            return replace(self, k=max(self.ks, key=lambda each: (len(each), sum(each))))
        for argument, given in ("fixed", self.fixed), ("init", self.init):
            if self.k is None and is_model(given):
                return replace(self, k=given._shape, k_from=argument)
        return self

    def _with_implied_modes(self) -> Options:
        if self.k is None or len(self.k) == 1:
            return self
        if self.two_mode is False:
            raise ValueError("A pair for k asks for two modes. Leave out two_mode=False.")
        return replace(self, two_mode=True) if self.two_mode is None else self

    def _check_method(self) -> None:
        """The paper's methods hold only in the paper's setting."""
        method = self.method
        if method == "auto":
            return
        if method != "bootstrap" and self.n_resamples is not None:
            raise ValueError(f"method={method!r} simulates nothing, so leave out n_resamples.")
        if method == "bootstrap" and self.partition is not None:
            raise ValueError("The bootstrap draws new groups. Leave out method or partition.")
        if self.pair_covariates is not None:
            raise ValueError(
                f"The {method} method knows no covariates of pairs. Leave out "
                f"{Spelling('--method', 'method')}."
            )
        if self.weight_model not in (None, *POISSON_MODELS):
            raise ValueError(
                f"The {method} method is for Poisson counts. Leave out "
                f"{Spelling('--method', 'method')} or {Spelling('--weight-model', 'weight_model')}."
            )


def is_model(given: Any) -> bool:
    """Whether this is a BlockModel, which cannot be imported here."""
    return hasattr(given, "_identity")


def _weight(weight: Any) -> Hashable | None:
    if isinstance(weight, bool) or not isinstance(weight, Hashable):
        raise TypeError("weight must be the name of an edge attribute, or None.")
    return weight


def _directed(directed: Any) -> bool | None:
    if directed is not None and not isinstance(directed, (bool, np.bool_)):
        raise TypeError(f"directed must be True, False or None, not {directed!r}.")
    return None if directed is None else bool(directed)


def _one_of(choices: Sequence[str | None], name: str, given: Any) -> Any:
    if given not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {given!r}.")
    return given


def _shape(k: Any) -> Shape:
    """k as (k,), or as a pair with one number for each mode."""
    if isinstance(k, (tuple, list)) or (isinstance(k, np.ndarray) and k.ndim == 1):
        if len(k) != 2:
            raise ValueError(f"k must be a number, or a pair with one for each mode, not {k!r}.")
        return tuple(whole_number(each, "k", 1) for each in k)
    return (whole_number(k, "k", 1),)


def _candidates(ks: Any) -> list[Shape] | None:
    if ks is None:
        return None
    if not isinstance(ks, Iterable):
        raise TypeError(f"ks must list the candidates, such as range(1, 9), not be {ks!r}.")
    if not (shapes := sorted(set(map(_shape, ks)))):
        raise ValueError("ks is empty. List at least one candidate, or leave it out.")
    return shapes


def _tolerance(tol: Any) -> Any:
    if not isinstance(tol, Real) or not 0 <= float(tol) < np.inf:
        raise ValueError(f"tol must be a finite number, at least 0, not {tol!r}.")
    return tol


def _jobs(n_jobs: Any) -> Any:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            f"n_jobs must be a number of workers, -1 for all, or None, not {n_jobs!r}."
        )
    return n_jobs


_READERS: dict[str, Callable[[Any], Any]] = {
    "weight": _weight,
    "directed": _directed,
    "two_mode": lambda given: bool(given) if isinstance(given, np.bool_) else given,
    "layers": lambda given: None if given is False else given,
    "weight_model": lambda given: _one_of((*weight_models(), None), "weight_model", given),
    "k": lambda k: None if k is None else _shape(k),
    "ks": _candidates,
    "degree_corrected": bool,
    "n_init": lambda n: None if n == "auto" else whole_number(n, 'n_init, unless "auto",', 1),
    "max_iter": lambda n: whole_number(n, "max_iter", 1),
    "tol": _tolerance,
    "method": partial(_one_of, METHODS, "method"),
    "n_jobs": _jobs,
}
