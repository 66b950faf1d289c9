"""Tables that hold no edges in their first columns are refused with the cause."""

from pathlib import Path

import pytest

from nxdcsbm import read_graph

MORE = Path(__file__).parent / "cases" / "more"


def rows(header, row, count=20):
    return header + "".join(f"{row(i)}\n" for i in range(count))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows("", lambda i: f"n{i},{i % 7 / 4}"), "measures it"),
        (rows("person,age,town\n", lambda i: f"p{i},{20 + i % 3},t{i % 9}"), "measures it"),
        (rows("", lambda i: f"p{i},{i % 7}.5%"), "measures it"),
        (rows("id,visits\n", lambda i: f"{i},{100 + 3 * i}"), "measures it"),
        (rows("change,gene\n", lambda i: f"{i % 7 - 3},g{i}"), "measures it"),
        (rows("SUID,rank,name\n", lambda i: f"{90 + i},{i % 9},a{i % 5} (pp) a{i % 7}"), "SIF"),
        (rows("Row Labels,Sum of n\n", lambda i: f"p{i % 7},{i}"), "tabular form"),
        (rows("", lambda i: f"{i // 2},{['who,Ann', 'year,7'][i % 2]}"), "one attribute"),
        ((MORE / "long-attribute-value.csv").read_text(), "one attribute of a record"),
        ((MORE / "matrix-id-and-name.txt").read_text(), "second label"),
    ],
)
def test_refusals(save, text, cause):
    with pytest.raises(ValueError, match=cause):
        read_graph(save(text))


@pytest.mark.parametrize(
    "text",
    [
        rows("pupil,class\n", lambda i: f"p{i},{i % 3}"),
        rows("author,paper_id\n", lambda i: f"p{i},{i - i % 9 // 8}"),
        rows("", lambda i: f"{2 * i} {2 * i + 1}"),
        rows("", lambda i: f"1.{i + 1} 1.{i // 2}"),
        rows("who,variable,value\n", lambda i: f"p{i // 4},e{i % 4},{i + 1}"),
    ],
)
def test_networks_of_a_like_shape_are_read(save, text):
    assert read_graph(save(text)).size() == 20
