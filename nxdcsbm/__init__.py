"""Fit stochastic block models, and test whether a network needs degree correction."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from . import plot as plot
    from . import theory as theory
    from ._degree_correction import degree_correction_test
    from ._fitting import dcsbm_communities, fit, sbm_communities, select_k, to_csr
    from ._goodness import goodness_of_fit
    from ._goodness_result import GoodnessOfFit
    from ._model import BlockModel, KSelection
    from ._result import DegreeCorrectionResult
    from .io._read import read_graph

__version__ = "0.2.0"
__all__ = [
    "BlockModel",
    "DegreeCorrectionResult",
    "GoodnessOfFit",
    "KSelection",
    "dcsbm_communities",
    "degree_correction_test",
    "fit",
    "goodness_of_fit",
    "read_graph",
    "sbm_communities",
    "select_k",
    "theory",
    "to_csr",
]

# Names load on first use, so that the command line starts quickly.
_HOMES = {
    "BlockModel": "._model",
    "DegreeCorrectionResult": "._result",
    "GoodnessOfFit": "._goodness_result",
    "KSelection": "._model",
    "dcsbm_communities": "._fitting",
    "degree_correction_test": "._degree_correction",
    "fit": "._fitting",
    "goodness_of_fit": "._goodness",
    "read_graph": ".io._read",
    "sbm_communities": "._fitting",
    "select_k": "._fitting",
    "to_csr": "._fitting",
}


def __getattr__(name: str) -> object:
    if name in ("plot", "theory"):
        return _import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(_import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
