import csv
import gzip
import json

import networkx as nx
import numpy as np
import pytest

from nxdcsbm import read_graph, to_csr

SQUARE = {("a", "b"), ("b", "c"), ("c", "d"), ("a", "d"), ("a", "c")}
ROWS = ["a b", "b c", "c d", "a d", "a c"]
GRAPHML = """<?xml version="1.0"?><graphml{namespace}>
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
<graph edgedefault="undirected"><node id="a"/><node id="b"/>{body}</graph></graphml>"""


def table(delimiter, header="", suffix=""):
    return header + "".join(row.replace(" ", delimiter) + suffix + "\n" for row in ROWS)


def graphml(body, namespace=' xmlns="http://graphml.graphdrawing.org/xmlns"'):
    return GRAPHML.format(body=body, namespace=namespace)


def edges_of(graph):
    return {edge if graph.is_directed() else tuple(sorted(edge)) for edge in graph.edges()}


SQUARES = {
    "spaces": table("   "),
    "tabs": table("\t"),
    "commas and spaces": table(", "),
    "semicolons and decimal commas": table(";", "SOURCE;target;Weight\n", ";1,5"),
    "comments": table(" ", "# a, b\n% c\n\n", " # note"),
    "networkx data": table(" ", suffix=" {'weight': 1, 'colour': 'red'}"),
    "title": table(",", "Friends in 1999,,\n,,\nfrom,to,note\n", ",x") + ",,\n",
    "title with spaces": table(" ", "My network of friends\nsource target\n"),
    "spreadsheet hint": table(";", "sep=;\nSource;Target\n"),
    "header shown by numbers": table(",", "who,whom,times\n", ",3"),
    "numbered header": table(",", "node_1,node_2\n"),
    "two files joined": 2 * table(",", "Source,Target\n"),
    "ends in later columns": "Id,Target,Source\n"
    + "".join(f"{i},{r[2]},{r[0]}\n" for i, r in enumerate(ROWS)),
    "data frame index": ",x,y\n" + "".join(f"{i},{r[0]},{r[2]}\n" for i, r in enumerate(ROWS)),
    "matrix": ",a,b,c,d\na,0,1,1,1\nb,1,0,1,0\nc,1,1,0,1\nd,1,0,1,0\n",
    "matrix, shuffled": "name;d;c;b;a\na;1;1;1;\nb;;1;;1\nc;1;;1;1\nd;;1;;1\n",
    "matrix from R": '"a" "b" "c" "d"\n"a" 0 1 1 1\n"b" 1 0 1 0\n"c" 1 1 0 1\n"d" 1 0 1 0\n',
    "pajek lists": '% x\n*Network n\n*VERTICES 4\n1 "a"\n2 b\n3 "c" 0.1 0.2\n4 "d"\n'
    "*Edgeslist\n1 2 3 4\n3 2 4\n",
    "pajek matrix": "*Vertices 4\n1 a\n2 b\n3 c\n4 d\n"
    "*Matrix\n0 1 1 1\n1 0 1 0\n1 1 0 1\n1 0 1 0\n",
    "d3": json.dumps(
        {
            "nodes": [{"name": name} for name in "abcd"],
            "links": [{"source": ord(u) - 97, "target": ord(v) - 97} for u, v in sorted(SQUARE)],
        }
    ),
    "gml": "\n".join(nx.generate_gml(nx.Graph(sorted(SQUARE)))),
    "graphml": "\n".join(nx.generate_graphml(nx.Graph(sorted(SQUARE)))),
    "gexf": "\n".join(nx.generate_gexf(nx.Graph(sorted(SQUARE)))),
}
SAVINGS = {
    "clean": str.encode,
    "bom and crlf": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("form", SQUARES)
def test_every_form_gives_the_same_graph(save, form, saving):
    graph = read_graph(save(SAVINGS[saving](SQUARES[form]), "GRAPH.DAT"))
    assert not graph.is_directed()
    assert (set(graph), edges_of(graph)) == (set("abcd"), SQUARE)


@pytest.mark.parametrize(
    ("text", "directed", "edges"),
    [
        ("007 7\nNA 7\n1.0 1\n", False, {("007", "7"), ("7", "NA"), ("1", "1.0")}),
        ('"Lee, K" "Ng A"\n"Ng A" Bo\n', False, {("Lee, K", "Ng A"), ("Bo", "Ng A")}),
        ('"Lee, K",Ng A\nNg A,"B ""x"""\n', False, {("Lee, K", "Ng A"), ('B "x"', "Ng A")}),
        ("#a,#b\n#b,#c\n# comment\n", False, {("#a", "#b"), ("#b", "#c")}),
        ("# Directed graph: x\n# From\tTo\n2\t1\n", True, {("2", "1")}),
        ("% asym unweighted\n% 1 2 2\n2 1\n", True, {("2", "1")}),
        ("% bip unweighted\n1 1\n1 2\n", False, {("left 1", "right 1"), ("left 1", "right 2")}),
        (
            "Source,Target,Type\nb,a,Directed\nb,c,Undirected\n",
            True,
            {("b", "a"), ("b", "c"), ("c", "b")},
        ),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", True, {("a", "b"), ("b", "c"), ("c", "a")}),
        ("0 1 0 0\n1 0 0 0\n0 0 0 1\n0 0 1 0\n", False, {("0", "1"), ("2", "3")}),
        (",x,y,z\na,1,0,0\nb,0,0,1\n", False, {("a", "x"), ("b", "z")}),
        ("*Vertices 3\n*Arcs\n2 1\n*Edges\n", True, {(2, 1)}),
        ("*Vertices 3\n*Arcslist\n2 1\n*Edges\n2 3\n", True, {(2, 1), (2, 3), (3, 2)}),
        ("*Vertices 3 1\n*Matrix\n0 1\n*Partition p\n*Vertices 3\n1\n1\n2\n", False, {(1, 3)}),
        ("%MatrixMarket matrix coordinate pattern symmetric\n% 3 3 1\n2 1\n", False, {(1, 2)}),
        (
            "%%MatrixMarket matrix coordinate real general\n3 3 3\n2 1 1\n1 3 2.5\n3 2 0\n",
            True,
            {(2, 1), (1, 3)},
        ),
        (
            "%%MatrixMarket matrix array integer symmetric\n3 3\n0\n0\n1\n0\n1\n0\n",
            False,
            {(1, 3), (2, 3)},
        ),
        (
            "%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 2\n",
            False,
            {("column 2", "row 1")},
        ),
        (
            "graph [ directed 1 node [ id 1 ] node [ id 2 ]"
            + " edge [ source 2 target 1 ]" * 2
            + "]",
            True,
            {(2, 1)},
        ),
        (
            'graph [ node [ id 1 label "Zoë ]" ] node [ id 2 label 007 ] '
            "edge [ source 1 target 2 ] ]",
            False,
            {("007", "Zoë ]")},
        ),
        (graphml('<edge source="b" target="a" directed="true"/>', ""), True, {("b", "a")}),
        (
            graphml(
                '<node id="g"><graph><node id="c"/><edge source="c" target="a"/></graph></node>'
            ),
            False,
            {("a", "c")},
        ),
        (
            '<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="directed">'
            '<nodes><node id="a"/><node id="b"/></nodes>'
            '<edges><edge source="b" target="a"/></edges></graph></gexf>',
            True,
            {("b", "a")},
        ),
        (
            '{"directed":true,"nodes":[{"id":1},{"id":0}],"edges":[{"source":1,"target":0}]}',
            True,
            {(1, 0)},
        ),
    ],
)
def test_conventions(save, text, directed, edges):
    graph = read_graph(save(text))
    assert (graph.is_directed(), edges_of(graph)) == (directed, edges)


def test_legacy_code_pages(save):
    western = read_graph(save("Zoë,René\nRené,Bo\n".encode("cp1252")))
    assert list(western) == ["Zoë", "René", "Bo"]
    assert "Windows-1252" in western.graph["read_notes"]
    cyrillic = save("Анна,Борис\nБорис,Bo\n".encode("cp1251"))
    with pytest.raises(ValueError, match="encoding="):
        read_graph(cyrillic)
    assert "Анна" in read_graph(cyrillic, encoding="cp1251")


@pytest.mark.parametrize("twins", [("Bo", "BO"), ("12", "12.0"), ("Zo\u00eb", "Zoe\u0308")])
def test_names_that_look_alike_stay_apart_with_a_note(save, twins):
    graph = read_graph(save("source,target\n{},x\nx,{}\n".format(*twins)))
    assert set(graph) == {*twins, "x"}
    assert "look alike" in graph.graph["read_notes"]


def test_options(save):
    path = save("year,who,whom,n\n1,a,b,2\n1,b,a,5\n2,a,b,1\n3,b,c,1\n3,x,y,1\n4,c,x,0\n")

    def total(**options):
        graph = read_graph(path, columns=("who", 3), **options)
        matrix, _ = to_csr(graph, weight=options.get("weight"))
        return matrix.sum() // (1 if graph.is_directed() else 2)

    assert (total(), total(directed=True), total(multigraph=True)) == (4, 5, 6)
    assert (
        total(weight="n"),
        total(weight="N", multigraph=True),
        total(weight="4", giant=True),
    ) == (7, 10, 6)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 1e+02 ] ]", 100),
        (graphml('<edge source="a" target="b"/>'), 2),
        ("*Vertices 2\n*Edges\n1 2 3 c Blue\n", 3),
        ("a b {'weight': 4}\n", 4),
        ("a b 5\na c\n", 6),
    ],
)
def test_weights(save, text, count):
    assert read_graph(save(text), weight="weight").size("weight") == count


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "no edges"),
        ("source,target\n", {}, "line 1.*no edges"),
        ("a b\nb c\nNew York c\nc a\n", {}, "line 3.*columns="),
        ("1 2 3 4\n2 3\n3 4\n", {}, "line 1.*columns="),
        ("source,target\na,b\nLee, K,b\n", {}, "line 3.*3 cells"),
        ("source,target\na,b\nc,\n", {}, "line 3.*lacks a node"),
        ("source,target\na,b\n#N/A,b\n", {}, "line 3.*spreadsheet error"),
        ("a b\nb #REF!\nb c\n", {}, "line 2.*spreadsheet error"),
        ('a,b\n"b,c\nc,a\n', {}, "line 2.*quotes"),
        (table(",", "Hero,Villain\n"), {}, "line 1.*header="),
        ("5 6\n1 2\n2 3\n3 4\n4 5\n5 1\n1 3\n", {}, "line 1.*size"),
        ("id,label\n1,a\n2,b\n", {}, "line 1.*table of nodes"),
        (table(",", "source,target,w\nGiver,Taker,Size\n", ",2"), {}, "line 2.*second header"),
        (",a,b,c\na,0,1,1\nb,0,0,1\nc,0,0,0\n", {}, "triangular.*directed=False"),
        ("a b 1\nb c -1e999\n", {"weight": "weight"}, "line 2.*finite"),
        ("a b 1\nb c x\n", {"weight": "weight"}, "line 2.*plain numbers"),
        ("a;b;1\nb;c;1,000\n", {"weight": "weight"}, "line 2.*1,000"),
        ("a b 1\n", {"weight": "strength"}, "no edge has 'strength'"),
        ("from,to\na,b\n", {"columns": ("from", "too")}, "no column 'too'"),
        ("*Vertices 2\n*Edges\n1 3\n", {}, "line 3.*no vertex 3"),
        ("*Vertices 1000000000000\n", {}, "line 1.*limit"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n"
            "1000000000000 1000000000000 1\n1 2\n",
            {},
            "line 2.*limit",
        ),
        ("%%MatrixMarket matrix array real general\n900000 900000\n1\n", {}, "cut short"),
        (
            "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n4 1\n",
            {},
            "exceeds",
        ),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", {}, "line 3.*undefined"),
        ("graph [" + " a [" * 10**5, {}, "nesting"),
        ('{"nodes":' + "[" * 10**5, {}, "nesting"),
        ("<graphml>" + "<a>" * 10**5, {}, "nesting"),
        (
            '<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>',
            {},
            "entities",
        ),
        ('<!DOCTYPE g [<!ENTITY a SYSTEM "other.txt">]><graphml>&a;</graphml>', {}, "entities"),
        (graphml('<edge source="a" target="z"/>'), {}, "line 3.*'z'"),
        (graphml("</graph><graph>"), {}, "2 graphs"),
        (graphml("<hyperedge/>"), {}, "hyperedges"),
        ('{"nodes":[{"id":"a"}],"links":[{"source":"a","target":"b"}]}', {}, "link 1 names 'b'"),
        ("digraph g {\na -> b\n}\n", {}, "not supported"),
        (b"PK\x03\x04rest", {}, "zip"),
        (gzip.compress(b"a b\n" * 100)[:-9], {}, "damaged"),
        (gzip.compress(bytes(2**20)) * 200, {}, "100 times"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_broken_or_ambiguous_files_name_the_line_and_the_cure(save, text, options, message):
    with pytest.raises(ValueError, match=message):
        read_graph(save(text), **options)


@pytest.mark.parametrize(
    "form", ["{} {}", "{}\t{}\t0.5", "n{},n{}", "{:03} {:03}", "-{} {}.0", '"a {}";b{}']
)
def test_large_files_against_networkx(save, form):
    pairs = np.random.default_rng(0).integers(400, size=(5000, 2))
    lines = [form.format(*pair) for pair in pairs]
    delimiter = next(character for character in "\t,; " if character in form)
    expected = nx.MultiDiGraph(row[:2] for row in csv.reader(lines, delimiter=delimiter))
    graph = read_graph(
        save("# comment\n" + "\n".join(lines)), directed=True, multigraph=True, header=False
    )
    assert (list(graph), list(graph.edges)) == (list(expected), list(expected.edges))


def test_large_files_that_were_joined(save):
    part = "Source,Target\n" + "".join(f"{u},{u + 1}\n" for u in range(5000))
    assert set(read_graph(save(2 * part))) == set(map(str, range(5001)))


@pytest.mark.parametrize("seed", range(30))
def test_what_the_csv_module_writes_reads_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    names = ["".join(rng.choice(list("ab0 ,;\"'é\n#"), 4)) + "z" for _ in range(12)]
    rows = [(f"n{u}", f"n{v}") for u, v in rng.choice(names, (25, 2))]
    with (tmp_path / "g.csv").open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, delimiter=",;\t"[seed % 3], quoting=seed % 2)
        writer.writerows([("Source", "Target"), *rows])
    assert edges_of(read_graph(tmp_path / "g.csv", directed=True)) == set(rows)


@pytest.mark.parametrize("form", [*SQUARES, "mtx"])
def test_damaged_files_are_read_or_refused_but_never_crash(save, form):
    clean = SQUARES.get(
        form, "%%MatrixMarket matrix coordinate real general\n3 3 2\n2 1 1\n1 3 2\n"
    )
    rng, refused = np.random.default_rng(0), 0
    pieces = [*'\n\n ,;\t"[]{}<>*#%-.019e', "", "", "1e999", "9" * 25, "\xff", "*Edges", "null"]
    for _ in range(150):
        text = clean
        for place in rng.integers(len(clean), size=rng.integers(1, 4)):
            text = (
                text[:place] + pieces[rng.integers(len(pieces))] + text[place + rng.integers(4) :]
            )
        try:
            assert isinstance(read_graph(save(text)), nx.Graph)
        except ValueError as error:
            refused += 1
            if type(error).__name__ != "ReadError":
                raise
    assert refused


def test_public_files(data):
    with (data / "files" / "EXPECTED.tsv").open(encoding="utf-8") as stream:
        for row in csv.DictReader(stream, delimiter="\t"):
            graph = read_graph(data / "files" / row["file"])
            expected = row["directed"] == "yes", int(row["nodes"]), int(row["distinct_edges"])
            assert (graph.is_directed(), len(graph), graph.size()) == expected, row["file"]


def test_dates_with_the_names_of_months_are_no_nodes(save):
    rows = "".join(f"{day} March 2021,{row.replace(' ', ',')}\n" for day, row in enumerate(ROWS, 1))
    assert edges_of(read_graph(save(rows))) == SQUARE


def test_a_wrong_cell_in_a_matrix_is_named(save):
    rows = [[name, *"0101010"] for name in "abcdefg"]
    rows[0][2] = "about 1"
    with pytest.raises(ValueError, match=r"line 2.*'about 1' in the matrix"):
        read_graph(save("\n".join(map(",".join, [["", *"abcdefg"], *rows]))))
