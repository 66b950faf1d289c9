"""Pictures of results. Each function draws on `ax`, or on a new figure, and returns the axes."""

try:
    import matplotlib as _matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("Plots need matplotlib. Install it with: pip install matplotlib") from error

from ._of_blocks import hierarchy, k_scores
from ._of_matrices import adjacency, cross_table, layers, omega
from ._of_network import network
from ._of_test import checks, degrees, marginals, null_distribution
from ._of_waves import flows

__all__ = [
    "adjacency",
    "checks",
    "cross_table",
    "degrees",
    "flows",
    "hierarchy",
    "k_scores",
    "layers",
    "marginals",
    "network",
    "null_distribution",
    "omega",
]
