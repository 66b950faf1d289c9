"""Belief-propagation EM on sparse matrices. Private."""
