"""The search for the best fit: its objective, pool, merge-split loop and proposals. Private."""
