"""Graphs as the engine holds them: layers, unobserved pairs, and tables of pairs."""
