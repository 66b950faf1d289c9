"""GML, through networkx's parser once the text is in the form that it accepts."""

from __future__ import annotations

import re

import networkx as nx

from .._contents import FileContents, contents_of_graph, name_by
from .._errors import MAX_DEPTH, Hints, ReadError, line_at, too_deep

_TOKEN = re.compile(
    r'(?P<text>"[^"]*")|(?P<comment>#[^\n]*)'
    r"|(?P<open>(?:\b(?P<section>graph|node|edge)\s*)?\[)|(?P<close>\])"
    r'|\b(?P<flag>directed|multigraph)\s+"?(?P<value>\w+)"?'
    r"|(?<![\w.])(?P<whole>[0-9]+)(?P<exponent>e[+-]?[0-9]+)"
    r"|(?<=[ \t+-])(?P<special>nan|inf)(?=\s*[\n\]])"
    r"|(?<![\w.])(?P<hidden>_\w*|\w++<[^<>\n]{0,200}>)"
    r"|\blabel[ \t]+(?P<digits>0[0-9]+)\b",
    re.IGNORECASE,
)
_FAULTS = (nx.NetworkXError, ValueError, TypeError, AttributeError, LookupError, OverflowError)
_MASK = "masked0"  # for a key that networkx refuses: graph-tool's _pos, VOSviewer's weight<links>


class _Repair:
    """Rewrites the tokens that networkx would refuse or misread, and checks the nesting."""

    def __init__(self) -> None:
        self.depth = 0
        self.directed: bool | None = None
        self.edge_positions: list[int] = []
        self.masked: dict[str, str] = {}

    def __call__(self, token: re.Match[str]) -> str:
        if token["text"]:
            return token[0].replace("\n", "&#10;").encode("ascii", "xmlcharrefreplace").decode()
        if token["open"]:
            return self._open(token)
        if token["close"]:
            self.depth -= 1
        elif token["flag"] and self.depth == 1:
            if token["flag"].lower() == "directed":
                self.directed = token["value"].lower() not in ("0", "false")
            return ""
        elif token["exponent"]:
            return f"{token['whole']}.0{token['exponent']}"
        elif token["special"]:
            return token[0].upper()
        elif token["hidden"]:
            self.masked[key := _MASK + re.sub("[^0-9A-Za-z]", "_", token[0])] = token[0]
            return key
        elif token["digits"]:
            return f'label "{token["digits"]}"'
        return "" if token["comment"] else token[0]

    def _open(self, token: re.Match[str]) -> str:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise too_deep(line_at(token.string, token.start()))
        section, opening = (token["section"] or "").lower(), token[0].lower()
        if (self.depth, section) == (1, "graph"):
            # Every row then keeps its orientation, and repeated edges are allowed.
            return f"{opening} directed 1 multigraph 1 "
        if (self.depth, section) == (2, "edge"):
            self.edge_positions.append(token.start())
        return opening


def parse(text: str, hints: Hints) -> FileContents:
    repair = _Repair()
    repaired = _TOKEN.sub(repair, text).replace("\xa0", " ")
    try:
        graph = nx.parse_gml(repaired.split("\n"), label=None)
    except _FAULTS as error:
        cause = str(error).partition("\n")[0][:200]
        raise ReadError(f"the GML is broken: {cause}.", _line(cause, text, repair)) from None
    edges = (data for *_, data in graph.edges(data=True))
    for data in [graph.graph, *graph.nodes.values(), *edges] if repair.masked else ():
        data.update({repair.masked.get(key, key): data.pop(key) for key in list(data)})
    contents = contents_of_graph(graph, list(graph.edges(data=True)), repair.directed)
    name_by("label", contents)
    return contents


def _line(cause: str, text: str, repair: _Repair) -> int | None:
    if place := re.search(r"at \((\d+), \d+\)", cause):
        return int(place[1])
    if (edge := re.match(r"edge #(\d+)", cause)) and int(edge[1]) < len(repair.edge_positions):
        return line_at(text, repair.edge_positions[int(edge[1])])
    return None
