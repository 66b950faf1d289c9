"""The statistic, its null distributions and the choice of k. Private."""
