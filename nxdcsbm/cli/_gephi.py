"""Positions and colours as GEXF's `viz` elements, which is where Gephi looks for them."""

from __future__ import annotations

import re
from numbers import Real
from typing import Any

import numpy as np

from ..adapters._input_graph import InputGraph
from ..likelihood._batch import Array
from ..results._positions import block_colours, positions

_SPACING = 20  # suits nodes of Gephi's default size


def add_viz(annotated: Any, graph: InputGraph, labels: Array) -> list[str]:
    """Keep the input's positions and colours, or else use those of the blocks. Return notes."""
    records = [annotated.nodes[node] for node in graph.nodes]
    points = [_own_position(record) for record in records]
    colours = [_own_colour(record) for record in records]
    notes = ["The input's own colours were kept, so they are not these blocks'."] * any(colours)
    if not any(points):
        found = _SPACING * positions(graph.adjacency, labels)
        points = [{"x": x, "y": y, "z": 0.0} for x, y in found.round(2).tolist()]
    if not any(colours):
        shades = np.round(255 * block_colours(labels.max() + 1)[labels]).astype(int)
        colours = [dict(zip("rgb", shade, strict=True)) for shade in shades.tolist()]
    for record, point, colour in zip(records, points, colours, strict=True):
        if not isinstance(record.setdefault("viz", {}), dict):
            record["input_viz"], record["viz"] = record["viz"], {}
        parts = {"position": point, "color": colour and {"a": 1.0} | colour}
        record["viz"] = record["viz"] | {name: part for name, part in parts.items() if part}
    return notes


def copy_attribute(annotated: Any, name: str, usual: str) -> None:
    """Give an attribute of the edges its usual name as well, if that is free."""
    records = [record for *_, record in annotated.edges(data=True)]
    if not any(usual in record for record in records):
        for record in records:
            record[usual] = record[name]


def _sources(record: dict[str, Any], part: str) -> list[dict[str, Any]]:
    """Where GEXF, GML, and GraphML or Pajek keep such values."""
    viz = record.get("viz")
    found = [viz.get(part) if isinstance(viz, dict) else None, record.get("graphics"), record]
    return [each for each in found if isinstance(each, dict)]


def _own_position(record: dict[str, Any]) -> dict[str, Any]:
    for source in _sources(record, "position"):
        if all(isinstance(source.get(axis), Real) for axis in "xy"):
            depth = source["z"] if isinstance(source.get("z"), Real) else 0.0
            return {"x": source["x"], "y": source["y"], "z": depth}
    return {}


def _own_colour(record: dict[str, Any]) -> dict[str, Any]:
    for source in _sources(record, "color"):
        if all(source.get(channel) in range(256) for channel in "rgb"):
            opacity = {"a": source["a"]} if source is not record and "a" in source else {}
            return {channel: int(source[channel]) for channel in "rgb"} | opacity
        for code in (str(source.get(name)) for name in ("fill", "color")):
            if re.fullmatch(r"#[0-9a-fA-F]{6}", code):
                return dict(zip("rgb", bytes.fromhex(code[1:]), strict=True))
    return {}
