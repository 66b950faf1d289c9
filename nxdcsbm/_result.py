"""Pickles of versions 0.1 and 0.2 look for their classes here."""

from .results._degree_correction import DegreeCorrectionResult

__all__ = ["DegreeCorrectionResult"]
