"""The command line's options. Nothing heavy is imported until they have been parsed."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__
from .._choices import METHODS, WEIGHT_MODELS
from .._wording import for_the_command_line

__all__ = ["main"]

_FORMATS = ["edgelist", "adjlist", "gml", "graphml", "gexf", "pajek", "mtx", "json"]
_FORMATS += ["dl", "sif", "dimacs", "xlsx", "npz", "mat", "mpx", "infomap"]
_OF_A_MODEL = ["adjacency", "network", "omega"]
_PICTURES = {
    "fit": [*_OF_A_MODEL, "hierarchy", "cross-table", "layers", "flows"],
    "test": ["test", "null-distribution", "degrees", "cross-table", "marginals", *_OF_A_MODEL],
    "check": ["checks", *_OF_A_MODEL],
    "links": _OF_A_MODEL,
    "select-k": ["k-scores"],
    "attribute-test": [],
}
_NOT_EVERYWHERE = ["k", "partition", "output", "hierarchy", "stability", "compare"]
_NOT_EVERYWHERE += [
    "consensus",
    "covariates",
    "pair_covariates",
    "groups",
    "given",
    "plot",
    "picture",
    "jobs",
    "dynamic",
    "moves",
]
_EXAMPLES = """\
examples:
  nxdcsbm test --example karate -k 2
  nxdcsbm fit --example lesmis --stability --plot blocks.png --picture network
  nxdcsbm fit edges.csv --consensus 20 --output blocks.csv
  nxdcsbm links edges.csv --top 20
  nxdcsbm test polblogs.gml -k 2 --undirected --giant --plot test.png
  nxdcsbm test calls.csv --columns caller callee --directed --json
  nxdcsbm test --example karate --partition club
  nxdcsbm check contacts.xlsx --weight seconds --weight-model scaled
  nxdcsbm fit ties.csv --nodes people.csv --covariates age office
  nxdcsbm fit trade.csv --pair-covariates distance.csv
  nxdcsbm attribute-test --example karate --groups club
  nxdcsbm fit attendance.csv --two-mode -k 2,3
  nxdcsbm fit ties.csv --layers relation --plot layers.png
  nxdcsbm fit calls.csv --layers time --period 1W --dynamic --moves moves.csv
  nxdcsbm fit edges.txt.gz --hierarchy --output blocks.gexf
  cat edges.txt | nxdcsbm fit - --output blocks.csv

The exit status is 0 after any verdict, and 2 if the input or an option is wrong.
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    options = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from ._commands import run

        with for_the_command_line():
            run(options)
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError) as error:
        from ..adapters._text import printable

        print(printable(f"nxdcsbm: {error}"), file=sys.stderr)
        return 2
    except MemoryError:
        print("nxdcsbm: out of memory. Use fewer blocks or a smaller graph.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    style = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="nxdcsbm",
        description="Fit stochastic block models, and test for degree correction.",
        epilog=_EXAMPLES,
        formatter_class=style,
    )
    parser.add_argument("--version", action="version", version=f"nxdcsbm {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        # An abbreviation that works today could be taken by a new option tomorrow.
        added = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=_EXAMPLES,
            formatter_class=style,
            allow_abbrev=False,
        )
        usual = next(iter(_PICTURES[name]), None)
        added.set_defaults(**dict.fromkeys(_NOT_EVERYWHERE), usual_picture=usual)
        _add_common_options(added, _PICTURES[name])
        _add_reading_options(added)
        return added

    fit = command("fit", "find a network's blocks")
    test = command("test", "test whether a network needs degree correction")
    check = command("check", "check whether a fitted model describes the network")
    links = command("links", "list the pairs that most likely lack an edge")
    select = command("select-k", "score each number of blocks")
    attribute = command("attribute-test", "test whether some groups explain the edges")
    groups = "a node attribute, a column of --nodes, or a file of 'node group'"
    saved = "the nodes (.csv) or the annotated graph (.graphml, .gml, .gexf)"
    for each in (fit, test, check, links):
        add = each.add_argument
        add(
            "-k",
            type=_blocks,
            help="the number of blocks, or as in 2,3 for two modes (default: chosen)",
        )
        add("--partition", metavar="COLUMN_OR_FILE", help=f"your groups: {groups}")
        add(
            "--output",
            type=Path,
            metavar="FILE",
            help=f"save {'the pairs (.csv)' if each is links else saved}",
        )
    for each in (test, check, attribute):
        each.add_argument("--resamples", type=int, metavar="N", help="simulate exactly N graphs")
    attribute.add_argument("--groups", required=True, metavar="COLUMN_OR_FILE", help=groups)
    attribute.add_argument(
        "--given",
        nargs="+",
        metavar="COLUMN",
        help="node attributes, or columns of --nodes, to hold fixed",
    )
    for each in (fit, links, select):
        each.add_argument(
            "--covariates",
            nargs="+",
            metavar="COLUMN",
            help="node attributes, or columns of --nodes, that inform the blocks",
        )
    for each in (fit, test, links, select):
        each.add_argument(
            "--pair-covariates",
            nargs="+",
            metavar="FILE_OR_COLUMN",
            help="tables with a value for each pair, or node attributes to compare in each pair",
        )
    for each in (fit, check, links, select, attribute):
        each.add_argument("--ordinary", action="store_true", help="fit without degree correction")
    test.add_argument(
        "--method",
        choices=METHODS,
        default="auto",
        help="the null distribution: auto is calibrated, the others are the paper's",
    )
    kind = fit.add_mutually_exclusive_group()
    kind.add_argument("--hierarchy", action="store_true", help="find blocks within blocks")
    kind.add_argument(
        "--consensus",
        nargs="?",
        type=_fits,
        const=10,
        metavar="N",
        help="let N independent fits vote on the blocks (default: 10)",
    )
    kind.add_argument(
        "--dynamic", action="store_true", help="the layers are waves, and nodes may change block"
    )
    fit.add_argument("--moves", type=Path, metavar="FILE", help="save who moved (.csv)")
    fit.add_argument("--stability", action="store_true", help="refit 20 slightly changed copies")
    fit.add_argument("--compare", metavar="COLUMN_OR_FILE", help="groups to set the blocks against")
    links.add_argument(
        "-n", "--top", type=int, default=10, metavar="N", help="so many (default: 10)"
    )
    select.add_argument(
        "--ks", type=_blocks, nargs="+", metavar="K", help="the candidates (default: sought)"
    )
    return parser


def _blocks(text: str) -> int | tuple[int, ...]:
    try:
        numbers = tuple(int(part) for part in text.strip("()").split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a number, or two as in 2,3; not {text!r}"
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers


def _fits(text: str) -> int:
    if not text.isdecimal() or int(text) < 2:
        raise argparse.ArgumentTypeError(
            f"expected a number of fits, at least 2, not {text!r}. A file goes before --consensus"
        )
    return int(text)


def _add_common_options(parser: argparse.ArgumentParser, pictures: Sequence[str]) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file", nargs="?", metavar="FILE", help="a network, or - for standard input"
    )
    source.add_argument("--example", choices=["karate", "lesmis"], help="use a built-in network")
    add = parser.add_argument
    add("--two-mode", action="store_true", help="rows and columns are different kinds of node")
    add(
        "--weight-model",
        choices=WEIGHT_MODELS,
        help="the law of an edge (default: chosen to suit the graph)",
    )
    add("--seed", type=int, help="makes the result repeatable")
    add("--json", action="store_true", help="print the result as JSON")
    if not pictures:  # nor has such a command anything to share among workers
        return
    add("--jobs", type=int, metavar="N", help="parallel workers, -1 for all cores")
    add("--plot", type=Path, metavar="FILE", help="save a picture (.png, .pdf, .svg)")
    add("--picture", choices=pictures, help=f"what --plot draws (default: {pictures[0]})")


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file")
    direction = group.add_mutually_exclusive_group()
    direction.add_argument("--directed", action="store_true", default=None, help="keep direction")
    direction.add_argument(
        "--undirected", dest="directed", action="store_false", default=None, help="ignore direction"
    )
    add = group.add_argument
    add("--multigraph", action="store_true", help="count rows that repeat a pair")
    add("--weight", metavar="NAME", help="the column or attribute that holds weights")
    add("--columns", nargs="+", metavar="COLUMN", help="the two endpoint columns: names, or from 1")
    add(
        "--layers",
        nargs="*",
        metavar="COLUMN",
        help="fit layers: those that the file states, those that one column names, "
        "or one for each of several columns",
    )
    add(
        "--period",
        metavar="LENGTH",
        help="cut the times in the column of --layers into waves: 6h, 1D, 1W, 1M, 1Y, or a number",
    )
    add("--only-layer", metavar="NAME", help="analyse this one of the layers alone")
    add("--nodes", metavar="FILE", help="a table of nodes: attributes, and isolated nodes")
    add(
        "--non-respondents",
        metavar="COLUMN",
        help="a node attribute or column of --nodes that is true for those who gave no answers",
    )
    add(
        "--missing",
        nargs="*",
        action="extend",
        type=float,
        metavar="CODE",
        help="the values that mean 'not observed', such as 9 10",
    )
    add("--giant", action="store_true", help="keep only the largest component")
    add("--header", action=argparse.BooleanOptionalAction, help="whether row 1 names the columns")
    add("--delimiter", metavar="CHARACTER", help="between cells; 'tab' and 'space' work too")
    add("--keep-na", action=argparse.BooleanOptionalAction, help="whether NA is a name or value")
    add(
        "--keep-zeros",
        action="store_true",
        default=None,
        help="every row is an edge, even with a tie of 0",
    )
    add("--sheet", metavar="NAME", help="the sheet, file in a zip or network, if there are several")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    add(
        "--format",
        choices=_FORMATS,
        help="the file's format (default: detected)",
    )
