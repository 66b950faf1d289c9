"""A model as a list of terms and a prior on labels, and what follows from a fit of it."""
