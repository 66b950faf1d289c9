"""The model itself: graphs in batches, the law of a pair, scores and samples. Private."""
