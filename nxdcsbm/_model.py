"""Pickles of versions 0.1 and 0.2 look for their classes here."""

from .results._block_model import BlockModel
from .results._k_selection import KSelection

__all__ = ["BlockModel", "KSelection"]
