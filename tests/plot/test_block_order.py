import networkx as nx
import numpy as np
import pytest

import nxdcsbm

Figure = pytest.importorskip("matplotlib.figure").Figure
plot = nxdcsbm.plot

ALONG_THE_CHAIN = [3, 0, 4, 1, 2]


@pytest.fixture(scope="module")
def chain():
    """Five groups in a row, each joined to the next, and numbered out of turn."""
    place = np.repeat(np.arange(5), [4, 5, 6, 7, 8])
    matrix = 1 * (np.abs(place[:, None] - place) <= 1) - np.eye(30, dtype=int)
    groups = [f"${'abcde'[ALONG_THE_CHAIN[each]]}" for each in place]
    return matrix, nxdcsbm.fit(matrix, fixed=groups, seed=0)


def letters(labels):
    return "".join(label.get_text().removeprefix(r"\$") for label in labels)


def test_like_blocks_stand_together(chain):
    matrix, model = chain
    assert letters(plot.omega(model, ax=Figure().subplots()).get_xticklabels()) == "cbead"
    image = plot.adjacency(matrix, model, ax=Figure().subplots()).images[0].get_array()
    assert (image == matrix[::-1, ::-1]).all()


@pytest.mark.parametrize("order", [ALONG_THE_CHAIN, ["$d", "$a", "$e", "$b", "$c"]])
def test_order_moves_the_cells_and_their_names_together(chain, order):
    matrix, model = chain
    rates = plot.omega(model, order=order, ax=Figure().subplots())
    assert letters(rates.get_yticklabels()) == "daebc"
    assert (rates.images[0].get_array() == model.omega[ALONG_THE_CHAIN][:, ALONG_THE_CHAIN]).all()
    assert (
        plot.adjacency(matrix, model, order=order, ax=Figure().subplots()).images[0].get_array()
        == matrix
    ).all()
    layers = {"one": matrix, "other": matrix}
    whole = nxdcsbm.fit(layers, fixed=model, seed=0)
    ax = plot.layers(layers, whole, order=ALONG_THE_CHAIN, axes=Figure().subplots(1, 2))[1]
    assert (ax.images[0].get_array() == matrix).all()
    assert ax.get_xticks().tolist() == [2, 6.5, 12, 18.5, 26]


def test_two_modes_take_one_order():
    model = nxdcsbm.fit(nx.davis_southern_women_graph(), (2, 3), seed=0)
    ax = plot.omega(model, order=[4, 1, 2, 0, 3], ax=Figure().subplots())
    assert (letters(ax.get_yticklabels()), letters(ax.get_xticklabels())) == ("10", "423")


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ([0, 1, 2], "Add 3, 4"),
        ([0, 1, 2, 3, 4, 4], "twice"),
        ([0, 1, 2, 3, -1], "-1, which is no block"),
        (["z"], "'z', which is no block"),
        (3, "sequence of blocks"),
    ],
)
def test_a_wrong_order_is_refused(chain, order, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        plot.omega(chain[1], order=order)


def test_rates_that_span_decades_keep_their_shades_and_figures():
    groups = np.arange(40) // 10
    weights = np.diag([1e7, 1e4, 10, 0.01])[groups][:, groups] * (1 - np.eye(40)) / 0.9
    model = nxdcsbm.fit(weights, fixed=groups, weight_model="lognormal", seed=0)
    ax = plot.omega(model, order=range(4), ax=Figure().subplots())
    shades = ax.images[0].norm(model.omega.diagonal())
    assert (-np.diff(shades) > 0.25).all()
    written = np.array([float(text.get_text().replace(",", "")) for text in ax.texts])
    assert written.reshape(4, 4) == pytest.approx(np.diag(model.omega.diagonal()), rel=0.05)
    assert ax.images[0].to_rgba(ax.images[0].get_array())[0, 1, :3].min() > 0.95  # not grey
