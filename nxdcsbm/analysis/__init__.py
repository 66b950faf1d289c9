"""The steps of the work, from a loaded network to a result. Private."""
