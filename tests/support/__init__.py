"""Graphs with known answers, and measures of agreement, for the tests and the studies."""
