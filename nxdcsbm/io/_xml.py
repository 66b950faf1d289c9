"""GraphML and GEXF, through networkx's readers once the document is safe and regular.

Those readers refuse mixed directions and unfamiliar namespaces, and pass over
nested graphs and undeclared nodes in silence, so the tree is put in order first.
"""

from __future__ import annotations

import io
import re
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, tostring
from xml.parsers import expat

import networkx as nx
import numpy as np

from ._contents import MAX_DEPTH, FileContents, Hints, ReadError, contents_of_graph, too_deep

_NAMESPACES = {
    "graphml": "http://graphml.graphdrawing.org/xmlns",
    "gexf": "http://www.gexf.net/1.2draft",
}


@dataclass
class _Document:
    root: Element
    lines: dict[Element, int]

    @property
    def kind(self) -> str:
        return self.root.tag


def parse(text: str, hints: Hints) -> FileContents:
    document = _safe_tree(text)
    if document.kind not in _NAMESPACES:
        raise ReadError(f"the XML holds <{document.kind}>, and not GraphML or GEXF.")
    graphs = document.root.findall("graph")
    if len(graphs) != 1:
        raise ReadError(f"the file holds {len(graphs)} graphs. Save one to a file.")
    graph = graphs[0]
    for hyperedge in graph.iter("hyperedge"):
        raise ReadError("hyperedges are not supported.", document.lines[hyperedge])
    nodes, edges = list(graph.iter("node")), list(graph.iter("edge"))
    _check_references(nodes, edges, document.lines)

    stated = graph.get("edgedefault") or graph.get("defaultedgetype") or ""
    by_default = stated.lower() == "directed"
    one_way = [_is_one_way(edge, by_default) for edge in edges]
    own_ids = [edge.get("id") for edge in edges]
    _regularise(document, graph, nodes, edges)
    read, rows = _read_with_networkx(document)
    for (_, _, data), own_id in zip(rows, own_ids, strict=True):
        data.pop("id", None)
        data.update({} if own_id is None else {"id": own_id})

    contents = contents_of_graph(read, rows, by_default if stated else None)
    contents.state_directions(one_way)
    contents.lines = np.array([document.lines[edge] for edge in edges])
    return contents


def _safe_tree(text: str) -> _Document:
    """Parse without entities or external files, dropping the root's own namespace."""
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8", "}")
    lines: dict[Element, int] = {}
    open_tags: list[str] = []
    own_namespace = ""
    blank = re.match(r"\s*", text)[0]  # type: ignore[index]

    def line() -> int:
        return parser.CurrentLineNumber + blank.count("\n")

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal own_namespace
        namespace, _, tag = name.rpartition("}")
        if not open_tags:
            own_namespace = namespace
        if namespace.rstrip("/").endswith("/viz"):
            tag = f"{{{_NAMESPACES['gexf']}/viz}}{tag}"
        elif namespace != own_namespace and namespace:
            tag = f"{{{namespace}}}{tag}"
        open_tags.append(tag)
        if len(open_tags) > MAX_DEPTH:
            raise too_deep(line())
        plain = {key: value for key, value in attributes.items() if "}" not in key}
        lines[builder.start(tag, plain)] = line()

    def refuse(*_: Any) -> None:
        raise ReadError("XML entities and defaults are not read. Remove the DOCTYPE.", line())

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: builder.end(open_tags.pop())
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(text[len(blank) :].encode(), True)
    except expat.ExpatError as error:
        raise ReadError(f"the XML is broken: {expat.ErrorString(error.code)}.", line()) from None
    return _Document(builder.close(), lines)


def _check_references(
    nodes: list[Element], edges: list[Element], lines: dict[Element, int]
) -> None:
    declared = set()
    for node in nodes:
        if node.get("id") is None or node.get("id") in declared:
            raise ReadError(f"a node's id is missing or repeated: {node.get('id')!r}.", lines[node])
        declared.add(node.get("id"))
    for edge in edges:
        for end in ("source", "target"):
            if edge.get(end) not in declared:
                raise ReadError(f"the {end} {edge.get(end)!r} is not a declared node.", lines[edge])


def _is_one_way(edge: Element, by_default: bool) -> bool:
    stated = edge.attrib.pop("directed", None) or edge.attrib.pop("type", None)
    return by_default if stated is None else stated.lower() in ("true", "1", "directed")


def _regularise(
    document: _Document, graph: Element, nodes: list[Element], edges: list[Element]
) -> None:
    """Make one flat directed graph whose edges are numbered, so that none is merged."""
    for index, edge in enumerate(edges):
        edge.set("id", str(index))
    for node in nodes:
        node.attrib.pop("yfiles.foldertype", None)
        node[:] = [child for child in node if child.tag not in ("graph", "nodes", "edges", "port")]
    if document.kind == "graphml":
        graph.set("edgedefault", "directed")
        graph[:] = [*nodes, *edges]
        for key in document.root.findall("key"):
            key.attrib.setdefault("attr.name", key.get("id", ""))
            key.attrib.setdefault("attr.type", "string")
            key[:] = [default for default in key if (default.text or "").strip()]
    else:
        graph.set("defaultedgetype", "directed")
        graph[:] = [*graph.findall("attributes"), Element("nodes"), Element("edges")]
        graph[-2][:], graph[-1][:] = nodes, edges
    document.root.set("xmlns", _NAMESPACES[document.kind])


def _read_with_networkx(document: _Document) -> tuple[Any, list[Any]]:
    """Return the graph, and its edges in the file's order."""
    stream = io.BytesIO(tostring(document.root))
    try:
        if document.kind == "graphml":
            graph = nx.read_graphml(stream, force_multigraph=True)
            numbered = {key: (u, v, data) for u, v, key, data in graph.edges(keys=True, data=True)}
        else:
            graph = nx.read_gexf(stream)
            numbered = {int(data["id"]): (u, v, data) for u, v, data in graph.edges(data=True)}
        rows = [numbered[index] for index in range(len(list(document.root.iter("edge"))))]
    except (nx.NetworkXError, ValueError, TypeError, KeyError, AttributeError, ParseError) as error:
        raise ReadError(f"an attribute does not match its declaration: {error}.") from None
    for kind, records in (("node", graph.nodes.values()), ("edge", [row[2] for row in rows])):
        for name, default in graph.graph.get(f"{kind}_default", {}).items():
            for record in records:
                record.setdefault(name, default)
    return graph, rows
