"""Cutting times into waves, against the standard library's calendar."""

from collections import Counter
from datetime import UTC, date, datetime, timedelta

import networkx as nx
import numpy as np
import pytest
from optional import library

from nxdcsbm import read_graph
from nxdcsbm.arguments._loading import load
from nxdcsbm.arguments._options import Options

RNG = np.random.default_rng(0)
START = datetime(2019, 12, 18)  # a Wednesday
TIMES = [START + timedelta(seconds=int(x)) for x in [0, *RNG.integers(80 * 86400, size=1500)]]
ENDS = [tuple(f"n{u}" for u in RNG.choice(12, 2, replace=False)) for _ in TIMES]
WAVE_OF = {
    "6h": lambda t: f"{t:%Y-%m-%d} {t.hour // 6 * 6:02}:00",
    "1D": lambda t: f"{t:%Y-%m-%d}",
    "3 days": lambda t: f"{START + timedelta((t - START).days // 3 * 3):%Y-%m-%d}",
    "1W": lambda t: f"{t - timedelta(t.weekday()):%Y-%m-%d}",
    "month": lambda t: f"{t:%Y-%m}",
    "3M": lambda t: f"{t.year}-{(t.month - 1) // 3 * 3 + 1:02}",
    "1Y": lambda t: f"{t:%Y}",
}
FORMS = {
    "datetime": lambda t: t,
    "date": datetime.date,
    "text": datetime.isoformat,
    "slashes": lambda t: f"{t.year}/{t.month}/{t.day} {t:%H:%M}",
    "unix": lambda t: int(t.replace(tzinfo=UTC).timestamp()),
}


def expected(period):
    waves = map(WAVE_OF[period], TIMES)
    return Counter((wave, *sorted(ends)) for wave, ends in zip(waves, ENDS, strict=True))


def loaded(given, period):
    graph = load(given, Options.of({"layers": "time", "period": period}))
    assert list(graph.layers) == sorted(graph.layers)
    return {
        (wave, *sorted((graph.nodes[u], graph.nodes[v]))): count
        for wave, layer in graph.layers.items()
        for (u, v), count in layer.adjacency.todok().items()
    }


def path_with(times):
    return nx.MultiGraph([(u, u + 1, {"time": time}) for u, time in enumerate(times)])


def waves_of(times, period):
    graph = load(path_with(times), Options.of({"layers": "time", "period": period}))
    return [(wave, layer.n_edges) for wave, layer in graph.layers.items()]


@pytest.mark.parametrize("form", ["text", "slashes", "unix"])
@pytest.mark.parametrize("period", WAVE_OF)
def test_a_file_is_cut_as_the_calendar_says(save, period, form):
    rows = (f"{FORMS[form](t)},{u},{v}\n" for t, (u, v) in zip(TIMES, ENDS, strict=True))
    graph = read_graph(save("time,a,b\n" + "".join(rows)), layers="time", period=period)
    found = Counter((wave, *sorted((u, v))) for u, v, wave in graph.edges(data="time"))
    assert found == expected(period)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["pandas", "polars", "pyarrow"])
def test_a_frame_is_cut_by_the_loader_and_by_the_reader(name, form):
    sources, targets = map(list, zip(*ENDS, strict=True))
    make = getattr(library(name), "table" if name == "pyarrow" else "DataFrame")
    frame = make({"a": sources, "b": targets, "time": [*map(FORMS[form], TIMES)]})
    assert loaded(frame, "1W") == expected("1W")
    assert loaded(read_graph(frame, layers="time", period="1W"), None) == expected("1W")


@pytest.mark.parametrize("form", [*FORMS.values(), lambda t: np.datetime64(t, "ns")])
def test_a_graph_is_cut_and_keeps_its_times(form):
    graph = nx.MultiGraph([(*e, {"time": form(t)}) for t, e in zip(TIMES, ENDS, strict=True)])
    assert loaded(graph, "1D") == expected("1D")
    assert Counter(t for *_, t in graph.edges(data="time")) == Counter(map(form, TIMES))


@pytest.mark.parametrize(
    ("times", "period", "waves"),
    [
        ([12, 1, 2, 3, 10], 2, [(1, 2), (3, 1), (9, 1), (11, 1)]),
        ([-3, -1, 0, 4], "3", [(-3, 2), (0, 1), (3, 1)]),
        ([0.0, 0.1, 0.3, 0.39, 0.7], 0.1, [(0, 1), (0.1, 1), (0.3, 2), (0.7, 1)]),
        ([2**60, 2**60 + 1, 2**60 + 2], 2, [(2**60, 2), (2**60 + 2, 1)]),
        (["1969-12", "1970-1"], "1M", [("1969-12", 1), ("1970-01", 1)]),
        ([date(1969, 12, 28), date(1970, 1, 4)], "1W", [("1969-12-22", 1), ("1969-12-29", 1)]),
        (["2020-03-01T00:30+01:00", "2020-03-31T23:30+02:00"], "1M", [("2020-03", 2)]),
        (["2020-03-02T01:00+09:00", "2020-03-01T11:00-05:00"], "1h", [("2020-03-01 16:00", 2)]),
    ],
)
def test_the_edges_of_waves(times, period, waves):
    assert waves_of(times, period) == waves


def test_weights_add_up_and_gaps_are_noted(save):
    path = save("from,to,day,w\na,b,1,2\nb,a,2,3\nb,c,7,1\n")
    graph = read_graph(path, layers="day", period=2, weight="w")
    layers = load(graph, Options(layers=True, weight="w")).layers
    assert {wave: layer.total_weight for wave, layer in layers.items()} == {1: 5, 7: 1}
    assert "Periods that have no edge, and were left out: 2." in graph.graph["read_notes"]
    assert "Layers that have no edge" not in graph.graph["read_notes"]


@pytest.mark.parametrize(
    ("times", "period", "message"),
    [
        (["03/04/2020", "05/04/2020"], "1D", "day or the month first.*year first"),
        (["2020-01-01", "soon"], "1D", r"\(.?1.?, .?2.?\) has the time 'soon'"),
        (["2020-01-01", "2020-02-30"], "1D", "'2020-02-30', which cannot be read"),
        ([5, "2020-01-01"], 1, "all numbers, or all dates"),
        (["2020-01-01", ""], "1D", "has no time"),
        (["2020-01-01", "2020-01-02"], 1, "needs a unit"),
        ([20200101, 20200102], "1D", "neither dates nor Unix seconds"),
        ([1353303380000, 1353403380000], "1D", "neither dates nor Unix seconds"),
        (["2020-01-01", "2020-01-02"], "1s", "86,399 empty waves.*longer period="),
        ([0, 10**15], 1, "empty waves"),
        *(([1, 2], x, "period must be") for x in ("1m", "0D", "1.5h", 0, -1, np.nan, True, "")),
    ],
)
def test_what_cannot_be_cut_is_refused(save, times, period, message):
    with pytest.raises(ValueError, match=message):
        waves_of(times, period)
    path = save("from,to,time\n" + "".join(f"{u},{u + 1},{t}\n" for u, t in enumerate(times)))
    with pytest.raises(ValueError, match=message):
        read_graph(path, layers="time", period=period)


def test_a_frame_with_a_missing_time_is_refused():
    frame = library("pandas").DataFrame({"from": [1, 2], "to": [2, 3], "time": [START, None]})
    with pytest.raises(ValueError, match=r"\(2, 3\) has no time"):
        loaded(frame, "1D")


@pytest.mark.parametrize("layers", [None, ["a", "b"]])
def test_a_period_needs_one_column_of_times(layers):
    with pytest.raises(ValueError, match="Name it, as in layers='time'"):
        read_graph("never opened.csv", layers=layers, period="1D")
    with pytest.raises(ValueError, match="Name it, as in layers='time'"):
        Options.of({"layers": layers, "period": "1D"})


def test_pairs_that_one_layer_did_not_observe_are_not_lost(save):
    path = save("from,to,time,w\na,b,1,2\nb,c,2,1\na,c,2,NA\nb,c,3,1\n")
    with pytest.raises(ValueError, match="cannot be cut again"):
        loaded(read_graph(path, layers="time", weight="w"), 2)


def test_the_high_school_has_seven_days(data):
    path = data / "networks/waves/highschool.tsv"
    seconds = [int(line.split()[0]) for line in path.read_text().splitlines()]
    graph = read_graph(path, layers=1, period="1D")
    days = Counter(day for *_, day in graph.edges(data="layer"))
    assert days == Counter(str(datetime.fromtimestamp(x, UTC).date()) for x in seconds)
    assert (len(graph), len(days)) == (180, 7)
    assert "Weights" not in graph.graph["read_notes"]  # the classes are none
