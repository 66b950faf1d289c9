"""--pair-covariates, from files and from columns."""

import json

import networkx as nx
import numpy as np
import pytest

import nxdcsbm

VALUES = abs(np.arange(34.0)[:, None] - np.arange(34)) / 4 - 1


def table(delimiter=",", corner=True, order=range(34)):
    rows = [[""] * corner + [*order], *([u, *VALUES[u, [*order]]] for u in order)]
    text = "\n".join(delimiter.join(map(str, row)) for row in rows)
    return text.replace(".", ",") if delimiter == ";" else text


@pytest.mark.parametrize(
    "text", [table(), table(";"), table(" ", corner=False), table(order=range(33, -1, -1))]
)
def test_a_file_and_a_column_give_the_coefficients_of_python(run, save, text):
    given = "--pair-covariates", save(text, "apart.csv"), "club"
    status, output, _ = run("fit", "--example", "karate", "-k", 1, "--json", *given)
    covariates = {"apart": VALUES, "club": "club"}
    model = nxdcsbm.fit(nx.karate_club_graph(), 1, pair_covariates=covariates)
    found, expected = json.loads(output)["pair_effects"], model.to_dict()["pair_effects"]
    assert (status, found["names"]) == (0, ["apart", "club"])
    assert found["coefficient"] == pytest.approx(expected["coefficient"], rel=1e-4)


@pytest.mark.parametrize("command", ["test", "links", "select-k"])
def test_the_other_commands_use_them(run, command):
    plain = command, "--example", "karate", "--seed", 0
    status, output, _ = run(*plain, "--pair-covariates", "club")
    assert status == 0
    assert output != run(*plain)[1]


@pytest.mark.parametrize(
    ("text", "more", "words"),
    [
        (table(order=range(33)), [], "lack 1 of the nodes"),
        ("from,to,km\n0,1,far\n", [], "'far' is not plainly a number"),
        (table(), ["--hierarchy"], "does not go with --hierarchy"),
        (table(), ["height"], "'height' is neither"),
    ],
)
def test_mistakes_are_named(run, save, text, more, words):
    status, _, errors = run("fit", "--example", "karate", "--pair-covariates", save(text), *more)
    assert status == 2
    assert words in errors
