"""Files that the first release read rightly, and that later rules could mistake."""

import pytest
from old_readings import dates_as_nodes, flag_on_nearly_all_pairs, outcome

from nxdcsbm import read_graph
from nxdcsbm._wording import for_the_command_line


@pytest.mark.parametrize("family", [dates_as_nodes, flag_on_nearly_all_pairs])
def test_the_reading_is_right_or_names_the_option(save, family):
    for seed in range(60):
        data, edges = family(seed)
        with for_the_command_line():  # whose flags `outcome` looks for
            assert outcome(save(data), edges) != "WRONG", seed


def test_days_with_hours_are_nodes_and_days_with_partners_are_not(save):
    rows = [(f"2021-03-0{day}", f"p{u}") for day in range(1, 7) for u in range(day, day + 4)]
    hours = "".join(f"{day},{u},{place % 9 + 1}\n" for place, (day, u) in enumerate(rows))
    assert set(map(frozenset, read_graph(save(hours)).edges)) == set(map(frozenset, rows))
    assert "2021-03-01" in read_graph(save(f"date,person,hours\n{hours}"))
    shops = "".join(f"{day},{u},shop{place % 7}\n" for place, (day, u) in enumerate(rows))
    graph = read_graph(save(shops))
    assert "shop3" in graph
    assert "columns=(1, 2)" in graph.graph["read_notes"]


def test_a_column_that_compares_the_ends_is_no_tie(save, run):
    rows = "".join(f"{u},{v},{(u + v) % 2}\n" for u in range(8) for v in range(u))
    assert read_graph(save(f"from,to,same_team\n{rows}")).size() == 28
    path = save(f"from,to,border\n{rows}")
    assert read_graph(path).size() == 16
    assert "28 edges" in run("fit", path, "-k", 1, "--keep-zeros")[1]
