"""The words that options take. The command line lists them before anything heavy is imported."""

from typing import Literal, get_args

WeightModel = Literal["counts", "scaled", "binary", "lognormal"]
Method = Literal["auto", "asymptotic", "chi2", "bootstrap"]

WEIGHT_MODELS: tuple[str, ...] = get_args(WeightModel)
POISSON_MODELS = ("counts", "scaled")
METHODS: tuple[str, ...] = get_args(Method)
