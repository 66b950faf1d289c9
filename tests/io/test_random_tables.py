import pytest
from random_tables import write

from nxdcsbm import read_graph
from nxdcsbm.io._errors import ReadError


@pytest.mark.parametrize("first", range(0, 600, 100))
def test_a_table_gives_its_graph_or_names_an_option_that_does(save, first):
    for seed in range(first, first + 100):
        written, options = write(seed), {}
        path = save(written.data)
        for _ in written.cures:
            try:
                read_graph(path, **options)
            except ReadError as error:
                options |= next(cure for flag, cure in written.cures.items() if flag in str(error))
        found = set(map(frozenset, read_graph(path, **options).edges))
        assert found == written.edges, (seed, written.style)


RING = [(u, u % 12 + 1, (u + 1) % 12 + 1) for u in range(1, 13)]


@pytest.mark.parametrize(
    ("header", "form", "size"),
    [
        ("name,friend1,friend2", "n{u},n{v},n{w}", (12, 24)),
        ("age,name,pal1,pal2,pal3", "30,n{u},n{v},n{w},", (12, 24)),
        ("a,score,b", "n{u},0.{u},n{v}", (12, 12)),
        ("user,item,rating", "10{u:02},{v},{w}", (24, 12)),
        ("one,other,kin,work,school,club,church", "{u},{v},0,1,0,0,0", (12, 12)),
    ],
)
@pytest.mark.parametrize("stated", [None, True])
def test_other_columns_do_not_move_the_ends(save, header, form, size, stated):
    rows = [header, *(form.format(u=u, v=v, w=w) for u, v, w in RING)]
    graph = read_graph(save("\n".join(rows)), header=stated)
    assert (len(graph), graph.size()) == size
