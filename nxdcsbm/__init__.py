"""Fit stochastic block models, and test whether a network needs degree correction."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from . import _migrations

if _TYPE_CHECKING:
    from . import plot as plot
    from . import theory as theory
    from .api._attribute_test import attribute_test
    from .api._consensus import consensus
    from .api._degree_correction_test import degree_correction_test
    from .api._fit import dcsbm_communities, fit, sbm_communities
    from .api._fit_dynamic import fit_dynamic
    from .api._fit_hierarchy import fit_hierarchy
    from .api._goodness_of_fit import goodness_of_fit
    from .api._select_k import select_k
    from .api._stability import stability
    from .api._to_csr import to_csr
    from .io._read import read_graph
    from .results._attribute_test import AttributeTest
    from .results._block_model import BlockModel
    from .results._comparison import CrossTable
    from .results._consensus import Consensus
    from .results._degree_correction import DegreeCorrectionResult
    from .results._dynamic import DynamicModel
    from .results._goodness import GoodnessOfFit
    from .results._hierarchy import Hierarchy
    from .results._k_selection import KSelection
    from .results._prediction import Prediction
    from .results._stability import Stability

__version__ = "0.5.0"
__all__ = [
    "AttributeTest",
    "BlockModel",
    "Consensus",
    "CrossTable",
    "DegreeCorrectionResult",
    "DynamicModel",
    "GoodnessOfFit",
    "Hierarchy",
    "KSelection",
    "Prediction",
    "Stability",
    "attribute_test",
    "consensus",
    "dcsbm_communities",
    "degree_correction_test",
    "fit",
    "fit_dynamic",
    "fit_hierarchy",
    "goodness_of_fit",
    "read_graph",
    "sbm_communities",
    "select_k",
    "stability",
    "theory",
    "to_csr",
]

# Names load on first use, so that the command line starts quickly.
_HOMES = {
    "AttributeTest": ".results._attribute_test",
    "BlockModel": ".results._block_model",
    "Consensus": ".results._consensus",
    "CrossTable": ".results._comparison",
    "DegreeCorrectionResult": ".results._degree_correction",
    "DynamicModel": ".results._dynamic",
    "GoodnessOfFit": ".results._goodness",
    "Hierarchy": ".results._hierarchy",
    "KSelection": ".results._k_selection",
    "Stability": ".results._stability",
    "Prediction": ".results._prediction",
    "attribute_test": ".api._attribute_test",
    "consensus": ".api._consensus",
    "dcsbm_communities": ".api._fit",
    "degree_correction_test": ".api._degree_correction_test",
    "fit": ".api._fit",
    "fit_dynamic": ".api._fit_dynamic",
    "fit_hierarchy": ".api._fit_hierarchy",
    "goodness_of_fit": ".api._goodness_of_fit",
    "read_graph": ".io._read",
    "sbm_communities": ".api._fit",
    "select_k": ".api._select_k",
    "stability": ".api._stability",
    "to_csr": ".api._to_csr",
}

_migrations.serve_old_modules()


def __getattr__(name: str) -> object:
    if name in ("plot", "theory"):
        return _import_module(f".{name}", __name__)
    if name in _HOMES:
        return getattr(_import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
