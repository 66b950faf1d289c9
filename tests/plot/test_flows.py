"""The alluvial picture, measured against counts of the labels."""

from collections import Counter
from io import BytesIO
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import nxdcsbm
from nxdcsbm.results._positions import block_colours

Figure = pytest.importorskip("matplotlib.figure").Figure


def model_of(labels, k, waves=None, k_by_mode=None):
    labels = np.array(labels)
    waves, nodes = tuple(waves or range(len(labels))), range(labels.shape[1])
    return SimpleNamespace(labels=labels, k=k, waves=waves, nodes=nodes, k_by_mode=k_by_mode)


def drawn(model, **options):
    ax = nxdcsbm.plot.flows(
        model, Figure(figsize=(9, 5), layout="constrained").subplots(), **options
    )
    ax.figure.savefig(BytesIO(), format="svg")
    return ax


def bars_of(ax, k):
    """The top and the bottom of each (wave, block), which is known by its colour."""
    blocks = {tuple(colour): block for block, colour in enumerate(block_colours(k))}
    return {
        (round(bar.get_center()[0]), blocks[bar.get_facecolor()[:3]]): bar.get_bbox().intervaly
        for bar in ax.patches
    }


def from_the_top(ax, k):
    bars = bars_of(ax, k)
    return [block for wave, block in sorted(bars, key=lambda key: bars[key][0]) if wave == 0]


@pytest.mark.parametrize(("n_waves", "k"), [(2, 2), (5, 4), (12, 30)])
def test_bars_bands_and_wedges_are_as_tall_as_their_nodes(n_waves, k):
    labels = np.random.default_rng(k).integers(-1, k, (n_waves, 60))
    labels[1][labels[1] == 0] = 1
    ax = drawn(model_of(labels, k + 1))
    bars = bars_of(ax, k + 1)
    sizes = Counter((wave, r) for wave, row in enumerate(labels) for r in row if r >= 0)
    assert {key: round(bottom - top) for key, (top, bottom) in bars.items()} == sizes

    found, spans = Counter(), []
    for collection in ax.collections:
        for path in collection.get_paths():
            x, y = path.vertices.T
            step, blocks = int(x.min()), []
            for wave, side in (step, y[x == x.min()]), (step + 1, y[x == x.max()]):
                middle, height = (side.min() + side.max()) / 2, round(np.ptp(side))
                at = (r for (t, r), (a, b) in bars.items() if t == wave and a < middle < b)
                blocks.append((next(at) if height else -1, height))
                spans += [(step, wave, round(side.min() + i, 6)) for i in range(height)]
            (r, leaving), (s, arriving) = blocks
            assert leaving == arriving or -1 in (r, s)
            assert collection.get_label() == (
                "absent" if -1 in (r, s) else ["move", "stay"][r == s]
            )
            found[step, r, s] += max(leaving, arriving)
    steps = enumerate(pairwise(labels.tolist()))
    pairs = ((step, *pair) for step, waves in steps for pair in zip(*waves, strict=True))
    assert found == Counter(each for each in pairs if each[1:] != (-1, -1))
    assert len(set(spans)) == len(spans)


def test_blocks_that_exchange_nodes_are_neighbours():
    chain = np.random.default_rng(0).permutation(12).tolist()
    labels = [chain * 3 + chain[:-1], chain * 3 + chain[1:]]
    assert from_the_top(drawn(model_of(labels, 12)), 12) in (chain, chain[::-1])


def test_the_order_can_be_given_and_rows_stay_first():
    model = model_of([[0, 1, 2, 3], [1, 1, 3, 3]], 4, k_by_mode=(2, 2))
    ax = drawn(model, order=[3, 1, 2, 0])
    assert from_the_top(ax, 4) == [1, 0, 3, 2]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["rows", "columns"]
    with pytest.raises(ValueError, match="Add 2"):
        drawn(model, order=[3, 1, 0])


def test_names_stay_text():
    ax = drawn(model_of([[0, 0]] * 3, 1, [r"$\oops$", "a\x1b", "long " * 40]))
    first, second, third = (label.get_text() for label in ax.get_xticklabels())
    assert (first, second, len(third)) == (r"\$\oops\$", r"a\x1b", 24)


def test_another_result_is_refused(karate):
    with pytest.raises(TypeError, match="fit_dynamic, not Graph"):
        nxdcsbm.plot.flows(karate)
