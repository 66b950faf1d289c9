"""Random graphs, written as tables in styles drawn at random."""

from __future__ import annotations

import csv
import io
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

_NAMES = ("{}", "{}", "10{}", "n{}", "Site {}", "Zoë_{}")
_ENDS = (("source", "target"), ("From", "To"), ("who", "whom"), ("node1", "node2"), ("a", "b"))
_ENCODINGS = ("utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252")


@dataclass(frozen=True)
class Written:
    data: bytes
    edges: set[frozenset[str]]
    style: str
    cures: dict[str, dict[str, Any]]  # for each flag that a refusal may name, the right keywords


def write(seed: int) -> Written:
    rng = np.random.default_rng([seed, 18])

    def pick(options: Any) -> Any:
        return options[rng.integers(len(options))]

    n, name, kind = int(rng.integers(10, 80)), pick(_NAMES).format, pick(range(5))
    graph = nx.gnm_random_graph(n, int(n * rng.uniform(1.2, 3)), seed=seed)
    graph = (nx.cycle_graph(n), nx.barabasi_albert_graph(n, 1, seed=seed), *[graph] * 3)[kind]
    pairs = [(name(u + 1), name(v + 1)) for u, v in graph.edges]
    pairs = [pairs[i] for i in rng.permutation(len(pairs))] if rng.random() < 0.5 else pairs
    form, ends, has_header = pick(("list",) * 3 + ("matrix",)), (1, 2), rng.random() < 0.6
    if form == "matrix":
        nodes = [name(u + 1) for u in graph]
        order, corner = rng.permutation(n) if rng.random() < 0.3 else range(n), pick(("", "name"))
        cells = nx.to_numpy_array(graph, dtype=int)[:, order] * pick((1, 3))
        rows = [[corner, *(nodes[i] for i in order)]]
        rows += [[node, *row] for node, row in zip(nodes, cells.tolist(), strict=True)]
        has_header = True
    else:
        m, header = len(pairs), list(pick(_ENDS))
        extras = {
            "weight": rng.integers(1, 12, m),
            "score": rng.random(m).round(2),
            "layer": rng.integers(3, size=m),
            "kind": rng.choice(["work", "play"], m),
        }
        firsts = {
            "time": 30_000 + 20 * np.sort(rng.integers(m, size=m)),
            "date": [f"2021-03-{day:02}" for day in rng.integers(1, 29, m)],
        }
        firsts |= {"id": np.arange(1, m + 1), "": np.arange(m)} if has_header else {}
        columns = [*zip(*pairs, strict=True)]
        for extra in rng.permutation(list(extras))[: rng.integers(3)]:
            columns, header = [*columns, extras[extra]], [*header, extra]
        if rng.random() < 0.3:
            first, ends = pick(list(firsts)), (2, 3)
            columns, header = [firsts[first], *columns], [first, *header]
        form = "list of " + " ".join(header)
        rows = [header] * has_header + [*zip(*columns, strict=True)]
    stream, delimiter = io.StringIO(), pick(",,;\t ")
    quoting = csv.QUOTE_ALL if delimiter == " " and "" in rows[0] else csv.QUOTE_MINIMAL
    csv.writer(stream, delimiter=delimiter, quoting=quoting).writerows(rows)
    cures = {"--columns": {"columns": ends}, "--header": {"header": has_header}}
    style = f"{form}; {name(1)!r}; {delimiter!r}; header {has_header}; graph {kind}"
    return Written(
        stream.getvalue().encode(pick(_ENCODINGS)), set(map(frozenset, pairs)), style, cures
    )
