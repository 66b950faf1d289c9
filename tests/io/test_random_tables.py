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
