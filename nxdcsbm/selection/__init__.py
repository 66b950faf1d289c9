"""Comparing models: Λ, the evidence for each model, and the choice of k. Private."""
