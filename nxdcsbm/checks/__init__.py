"""Goodness of fit, and its rewiring. Private."""
