"""Where to start and what to keep: spectrum, splits and merges, the race. Private."""
