"""What the parsers of formats with layers have in common."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from ..adapters._layers import USUAL_LAYER
from ._contents import FileContents


def state_layers(
    contents: FileContents, keys: Sequence[Any], names: Mapping[Any, str] | None = None
) -> None:
    """Record each row's layer as a format states it: by a key, for which it may have a name."""
    names = names or {}
    labels: dict[Any, Hashable] = {key: key for key in (*names, *keys) if key is not None}
    if any(names.values()):
        labels = {key: names.get(key) or str(key) for key in labels}
        if len(set(labels.values())) < len(labels):  # layers that share a name stay apart
            labels = {key: f"{label} ({key})" for key, label in labels.items()}
    contents.edge_data[USUAL_LAYER] = [labels.get(key) for key in keys]
    contents.stated_layers, contents.declared_layers = USUAL_LAYER, list(labels.values())


def between_layers_note(count: int) -> list[str]:
    return (
        [f"Links between layers, which the models lack, were dropped: {count:,}."] if count else []
    )
