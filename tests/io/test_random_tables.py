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


@pytest.mark.parametrize(
    ("first", "form", "is_edge"),
    [
        ("n1,n2,3", "n{},n{},2.5", True),
        ("gene1,gene2,up,liver", "gene{},gene{},up,liver", True),
        ("2021-03-06,Site 1,Site 2", "2021-04-07,Site {},Site {}", True),
        ("3 May 2021,Site 1,Site 2", "7 Jun 2021,Site {},Site {}", True),
        ("person1,person2,type", "person{},person{},work", False),
        ("pal1,pal2,days", "pal{},pal{},3", False),
    ],
)
def test_numbered_names_are_a_header_only_if_unlike_the_rows_below(save, first, form, is_edge):
    pairs = [(3, 9), (4, 20), *((u, u + 1) for u in range(3, 30))]
    graph = read_graph(save("\n".join([first, *(form.format(*pair) for pair in pairs)])))
    assert graph.size() == len(pairs) + is_edge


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
