"""The analysis behind each command."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

from ..adapters._input_graph import InputGraph
from ..adapters._unknown import is_unknown
from ..api._attribute_test import attribute_test
from ..api._consensus import consensus
from ..api._degree_correction_test import degree_correction_test
from ..api._fit import fit
from ..api._fit_dynamic import fit_dynamic
from ..api._fit_hierarchy import fit_hierarchy
from ..api._goodness_of_fit import goodness_of_fit
from ..api._select_k import select_k
from ..api._stability import stability
from ..graphs._arrays import Array
from ..results._report import Report, Reported, Table, plain_node, shortened


@dataclass(frozen=True)
class Findings:
    """A command's result, its model if it has one, and further results that were asked for."""

    main: Any
    model: Any = None
    more: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return "\n\n".join(map(str, [self.main, *self.more.values()]))

    def to_dict(self) -> dict[str, Any]:
        return self.main.to_dict() | {name: each.to_dict() for name, each in self.more.items()}

    def columns(self) -> dict[str, Array]:
        stable = self.more.get("stability")
        names = self.model._name_column()
        return self.main._columns() | (stable._columns() if stable else {}) | names


@dataclass(frozen=True, repr=False)
class Links(Reported):
    """The pairs that most likely lack an edge."""

    rows: list[tuple[Hashable, Hashable, float]]
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        links = [
            {"source": plain_node(u), "target": plain_node(v), "score": x} for u, v, x in self.rows
        ]
        return {"links": links, "notes": list(map(str, self.notes))}

    def _report(self) -> Report:
        rows = [(f"{x:.3g}", shortened(str(u), 36), shortened(str(v), 36)) for u, v, x in self.rows]
        headline = "The pairs that most likely lack an edge. Scores rank them, and are not chances."
        return Report(headline, [], self.notes, [Table(("Score", "Source", "Target"), rows, 1)])


def analyse(graph: InputGraph, groups: dict[str, Any], options: Namespace) -> Findings:
    """`groups` holds what --partition, --compare, --groups, --given and the covariates name."""
    common = {"seed": options.seed, "n_jobs": options.jobs, "weight_model": options.weight_model}
    common |= {"two_mode": False} if options.as_one_mode else {}
    common |= {} if options.command == "test" else {"degree_corrected": not options.ordinary}
    common |= {name: groups[name] for name in ("covariates", "pair_covariates") if name in groups}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the report's notes repeat them
        if options.command == "attribute-test":
            common |= {"n_resamples": options.resamples, "given": groups.get("given")}
            del common["n_jobs"]
            test = attribute_test(graph, groups["groups"], **common)
            return Findings(replace(test, attribute=options.groups))
        if options.dynamic:
            del common["n_jobs"]
            return Findings(fit_dynamic(graph, options.k, **common))
        if options.command == "select-k":
            return Findings(select_k(graph, options.ks, **common))
        if options.command in ("fit", "links"):
            return _fitted(graph, groups, options, common)
        common |= {"n_resamples": options.resamples, "partition": groups.get("partition")}
        if options.command == "check":
            check = goodness_of_fit(graph, options.k, **common)
            return Findings(check, check.model)
        result = degree_correction_test(graph, options.k, method=options.method, **common)
        return Findings(result, result.preferred())


def _fitted(
    graph: InputGraph, groups: dict[str, Any], options: Namespace, common: dict[str, Any]
) -> Findings:
    if "partition" in groups:  # as names, so that groups numbered from 1 leave no block empty
        common["fixed"] = {
            u: None if is_unknown(g) else str(g) for u, g in groups["partition"].items()
        }
    main: Any
    if options.consensus:
        main = consensus(graph, options.k, options.consensus, **common)
        model = main.model
    elif options.hierarchy:
        main = fit_hierarchy(graph, k=options.k, **common)
        model = main.levels[0]
    else:
        main = model = fit(graph, options.k, **common)
    more: dict[str, Any] = {}
    if options.command == "links":
        return Findings(Links(model.likely_links(graph, options.top), model.notes), model)
    if "compare" in groups:
        more["comparison"] = model.compare(groups["compare"], seed=options.seed or 0)
    if options.stability:
        more["stability"] = stability(graph, model, seed=options.seed, n_jobs=options.jobs)
    return Findings(main, model, more)
