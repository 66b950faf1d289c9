"""Pickles of version 0.2 look for their classes here."""

from .results._goodness import Check, GoodnessOfFit

__all__ = ["Check", "GoodnessOfFit"]
