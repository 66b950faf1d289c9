"""Positions and colours as GEXF's `viz` elements, which is where Gephi looks for them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..adapters._input_graph import InputGraph
from ..graphs._arrays import Array
from ..results._positions import block_colours, positions

_SPACING = 20  # suits nodes of Gephi's default size


def add_viz(annotated: Any, graph: InputGraph, labels: Array) -> list[str]:
    """Keep the input's positions and colours, or else use those of the blocks. Return notes."""
    records = [annotated.nodes[node] for node in graph.nodes]
    points = [_own_position(record) for record in records]
    colours = [_own_colour(record) for record in records]
    notes = []
    if not all(points := _if_apart(points)):
        if any(points):
            notes.append("Nodes without a position were placed beside the others.")
        points = _completed(points, _SPACING * positions(graph.adjacency, labels))
    if any(colours):
        notes.append("The input's own colours were kept, so they are not these blocks'.")
    else:
        shades = np.round(255 * block_colours(labels.max() + 1)[labels]).astype(int)
        colours = [dict(zip("rgb", shade, strict=True)) for shade in shades.tolist()]
    for record, point, colour in zip(records, points, colours, strict=True):
        if not isinstance(record.setdefault("viz", {}), dict):
            record["input_viz"], record["viz"] = record["viz"], {}
        parts = {"position": point, "color": colour and {"a": 1.0} | colour}
        record["viz"] = record["viz"] | {name: part for name, part in parts.items() if part}
    return notes


def _if_apart(points: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Programs write one point for all nodes when there is no layout."""
    spots = [(point["x"], point["y"]) for point in points if point]
    return [{} for _ in points] if len(set(spots)) == 1 < len(spots) else points


def _completed(points: list[dict[str, Any]], layout: Array) -> list[dict[str, Any]]:
    """Take missing points from the layout, which is moved to the right of those given."""
    if given := [(point["x"], point["y"]) for point in points if point]:
        low, high = np.min(given, axis=0), np.max(given, axis=0)
        size = (high - low).max() or np.ptp(layout)
        layout = (layout - layout.min(axis=0)) * size / (np.ptp(layout) or 1)
        layout += high[0] + size / 10, low[1]
    spots = layout.round(6 if given else 2).tolist()
    return [own or {"x": x, "y": y, "z": 0.0} for own, (x, y) in zip(points, spots, strict=True)]


def add_labels(annotated: Any) -> None:
    """GEXF's label is the attribute "label", which Gephi's own tables spell "Label"."""
    for record in annotated.nodes.values():
        if spelt := next((name for name in record if str(name).lower() == "label"), None):
            record.setdefault("label", record.pop(spelt))


def copy_attribute(annotated: Any, name: str, usual: str) -> None:
    """Give an attribute of the edges its usual name as well, if that is free."""
    records = [record for *_, record in annotated.edges(data=True)]
    if not any(usual in record for record in records):
        for record in records:
            record[usual] = record[name]


def _sources(record: dict[str, Any], part: str) -> list[dict[str, Any]]:
    """Where GEXF, Cytoscape, GML, and GraphML or Pajek keep such values."""
    viz = record.get("viz")
    found = [viz.get(part) if isinstance(viz, dict) else None, record.get(part)]
    found += [record.get("graphics"), record]
    return [each for each in found if isinstance(each, dict)]


def _own_position(record: dict[str, Any]) -> dict[str, Any]:
    for source in _sources(record, "position"):
        x, y, z = (source.get(axis, source.get(axis.upper())) for axis in "xyz")
        if _is_finite(x) and _is_finite(y):
            return {"x": x, "y": y, "z": z if _is_finite(z) else 0.0}
    return {}


def _is_finite(value: Any) -> bool:
    return isinstance(value, (int, float)) and abs(value) < 1e300


def _own_colour(record: dict[str, Any]) -> dict[str, Any]:
    for source in _sources(record, "color"):
        if all(source.get(channel) in range(256) for channel in "rgb"):
            opacity = {"a": source["a"]} if source is not record and "a" in source else {}
            return {channel: int(source[channel]) for channel in "rgb"} | opacity
        for code in (str(source.get(name)) for name in ("fill", "color")):
            if re.fullmatch(r"#[0-9a-fA-F]{6}", code):
                return dict(zip("rgb", bytes.fromhex(code[1:]), strict=True))
    return {}
