"""GraphML and GEXF, through networkx's readers once the document is safe and regular.

Those readers refuse mixed directions and unfamiliar namespaces, and pass over
nested graphs and undeclared nodes in silence, so the tree is put in order first.
"""

from __future__ import annotations

import io
import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring

import networkx as nx
import numpy as np

from .._cells import is_number
from .._contents import FileContents, contents_of_graph
from .._errors import FROM_CYTOSCAPE, Hints, ReadError
from .._source import damage_reported
from ._safe_xml import parse_safely

_NAMESPACES = {
    "graphml": "http://graphml.graphdrawing.org/xmlns",
    "gexf": "http://www.gexf.net/1.2draft",
}
_TIMES = {"start", "end", "timestamp"}
_VIZ = f"{{{_NAMESPACES['gexf']}/viz}}"


def parse(text: str, hints: Hints) -> FileContents:
    root, lines = _safe_tree(text)
    if root.tag not in _NAMESPACES:
        cure = FROM_CYTOSCAPE if root.tag == "graph" else "Save the network as one of those."
        raise ReadError(f"the XML holds <{root.tag}>, and not GraphML or GEXF. {cure}")
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise ReadError(f"the file holds {len(graphs)} graphs. Save one to a file.")
    graph = graphs[0]
    for hyperedge in graph.iter("hyperedge"):
        raise ReadError("hyperedges are not supported.", lines[hyperedge])
    nodes, edges = list(graph.iter("node")), list(graph.iter("edge"))
    _check_references(nodes, edges, lines)

    stated = graph.get("edgedefault") or graph.get("defaultedgetype") or ""
    by_default = stated.lower() == "directed"
    defaults = {
        edge: inner.get("edgedefault", "").lower() == "directed"
        for inner in graph.iter("graph")
        for edge in inner.findall("edge") * ("edgedefault" in inner.attrib)
    }
    one_way = [_is_one_way(edge, defaults.get(edge, by_default)) for edge in edges]
    repeated = sum(part.tag in ("default", "attributes") for part in root.iter())
    if repeated * (len(nodes) + len(edges)) > 10**6 + 10 * len(text):
        raise ReadError(f"the file declares {repeated:,} defaults, which is too many.")
    own_ids = [edge.get("id") for edge in edges]
    _regularise(root, graph, nodes, edges)
    read, rows = _read_with_networkx(root)
    for data in [*read.nodes.values(), *(row[2] for row in rows)] * (root.tag == "gexf"):
        for entries in (value for value in data.values() if isinstance(value, list)):
            entries[:] = [_with_open_ends(e) if isinstance(e, tuple) else e for e in entries]
    for (_, _, data), own_id in zip(rows, own_ids, strict=True):
        data.pop("id", None)
        data.update({} if own_id is None else {"id": own_id})

    contents = contents_of_graph(read, rows, by_default if stated else None)
    contents.graph_data.pop("mode", None)
    contents.state_directions(one_way)
    contents.lines = np.array([lines[edge] for edge in edges])
    return contents


def _safe_tree(text: str) -> tuple[Element, dict[Element, int]]:
    """Return the tree without the root's own namespace, and each element's line."""
    builder = TreeBuilder()
    lines: dict[Element, int] = {}
    open_tags: list[str] = []
    own_namespace = ""

    def start(name: str, attributes: dict[str, str], line: int) -> None:
        nonlocal own_namespace
        namespace, _, tag = name.rpartition("}")
        if not open_tags:
            own_namespace = namespace
        if namespace.rstrip("/").endswith("/viz"):
            tag = f"{_VIZ}{tag}"
        elif namespace != own_namespace and namespace:
            tag = f"{{{namespace}}}{tag}"
        open_tags.append(tag)
        plain = {key: value for key, value in attributes.items() if "}" not in key}
        lines[builder.start(tag, plain)] = line

    parse_safely(text, start, lambda: builder.end(open_tags.pop()), builder.data)
    return builder.close(), lines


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


def _regularise(root: Element, graph: Element, nodes: list[Element], edges: list[Element]) -> None:
    """Make one flat directed graph whose edges are numbered, so that none is merged."""
    for index, edge in enumerate(edges):
        edge.set("id", str(index))
    for node in nodes:
        node.attrib.pop("yfiles.foldertype", None)
        node[:] = [child for child in node if child.tag not in ("graph", "nodes", "edges", "port")]
    if root.tag == "graphml":
        graph.set("edgedefault", "directed")
        graph[:] = [*graph.findall("data"), *nodes, *edges]
        _regularise_keys(root)
    else:
        graph.set("defaultedgetype", "directed")
        declared = [x for x in graph.findall("attributes") if x.get("class") in ("node", "edge")]
        graph[:] = [*declared, Element("nodes"), Element("edges")]
        graph[-2][:], graph[-1][:] = nodes, edges
        _regularise_gexf(graph)
    root.set("xmlns", _NAMESPACES[root.tag])


def _regularise_keys(root: Element) -> None:
    """Give GraphML's keys types that networkx knows. It takes no default that is for all."""
    kinds = {}
    for key in root.findall("key"):
        key.attrib.setdefault("attr.name", key.get("id", ""))
        kind = kinds[key.get("id")] = _plain_type(key.get("attr.type", "string"))
        key.set("attr.type", kind)
        key[:] = [default for default in key.findall("default") if (default.text or "").strip()]
        for domain in ("node", "edge") * (key.get("for", "all") == "all" and len(key) > 0):
            own = {**key.attrib, "for": domain, "id": f"{key.get('id')} {domain}"}
            SubElement(root, "key", own).extend(key)
    typed = [(data, data.get("key")) for data in root.iter("data")]
    typed += [(part, key.get("id")) for key in root.findall("key") for part in key]
    for data, name in typed:
        if kinds.get(name, "string") != "string" and data.text:
            data.text = _decimal(data.text.strip())


def _regularise_gexf(graph: Element) -> None:
    """Bring GEXF 1.3 and Gephi's habits within what networkx reads."""
    for attribute in graph.iter("attribute"):
        attribute.set("type", _plain_type(attribute.get("type", "string")))
        attribute.attrib.setdefault("title", attribute.get("id", ""))
    for part in graph.findall("attributes"):  # values that change over time must be declared so
        ids = {attribute.get("id") for attribute in part}
        values = (v for item in graph.iter(part.get("class")) for v in item.iter("attvalue"))
        if any(v.get("for") in ids and v.attrib.keys() & _TIMES for v in values):
            part.set("mode", "dynamic")
    for timed in [*graph.iter("spell"), *graph.iter("attvalue")]:
        if timed.tag == "spell" or timed.attrib.keys() & _TIMES:
            for end in ("start", "end"):
                timed.attrib.setdefault(end, timed.get("timestamp", "nan"))
    times = [element.get(end) for element in graph.iter() for end in ("start", "end")]
    numeric = all(is_number(time) for time in times if time not in (None, "nan"))
    if graph.get("timeformat") not in ("date", *("integer", "long") * ("nan" not in times)):
        graph.set("timeformat", "double" if numeric else "string")
    for colour in graph.iter(f"{_VIZ}color"):
        if re.fullmatch(r"#[0-9a-fA-F]{6}", code := colour.get("hex", "")):
            colour.attrib.update(zip("rgb", map(str, bytes.fromhex(code[1:])), strict=True))


def _with_open_ends(entry: tuple[Any, ...]) -> tuple[Any, ...]:
    return (*entry[:-2], *(None if str(time) == "nan" else time for time in entry[-2:]))


def _plain_type(name: str) -> str:
    """Lists, vectors and other kinds that networkx lacks stay text."""
    name = name.lower()
    if name in ("short", "byte", "int", "integer", "long", "biginteger"):
        return "long"
    if name in ("float", "double", "bigdecimal"):
        return "double"
    return name if name == "boolean" else "string"


def _decimal(text: str) -> str:
    """graph-tool writes floats in hexadecimal."""
    is_hexadecimal = re.fullmatch(r"[+-]?0x[0-9a-f.]+p[+-]?[0-9]{1,4}", text, re.I)
    try:
        return repr(float.fromhex(text)) if is_hexadecimal else text
    except (ValueError, OverflowError):
        return text


def _read_with_networkx(root: Element) -> tuple[Any, list[Any]]:
    """Return the graph, and its edges in the file's order."""
    stream = io.BytesIO(tostring(root))
    with damage_reported("an attribute does not match its declaration"):
        if root.tag == "graphml":
            graph = nx.read_graphml(stream, force_multigraph=True)
            numbered = {key: (u, v, data) for u, v, key, data in graph.edges(keys=True, data=True)}
        else:
            graph = nx.read_gexf(stream)
            numbered = {int(data["id"]): (u, v, data) for u, v, data in graph.edges(data=True)}
        rows = [numbered[index] for index in range(len(list(root.iter("edge"))))]
    for kind, records in (("node", graph.nodes.values()), ("edge", [row[2] for row in rows])):
        for name, default in graph.graph.get(f"{kind}_default", {}).items():
            for record in records:
                record.setdefault(name, default)
    return graph, rows
