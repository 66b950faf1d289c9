"""The command line's options. Nothing heavy is imported until they have been parsed."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from .. import __version__

__all__ = ["main"]

_FORMATS = ["edgelist", "adjlist", "gml", "graphml", "gexf", "pajek", "mtx", "json"]
_FORMATS += ["dl", "sif", "dimacs", "xlsx", "npz", "mat"]
_EXAMPLES = """\
examples:
  nxdcsbm test --example karate -k 2
  nxdcsbm test polblogs.gml -k 2 --undirected --giant --plot test.png
  nxdcsbm test calls.csv --columns caller callee --directed --json
  nxdcsbm test --example karate --partition club
  nxdcsbm check contacts.xlsx --weight seconds --weight-model scaled
  nxdcsbm fit attendance.csv --two-mode -k 2,3
  nxdcsbm fit edges.txt.gz -k 5 --output blocks.graphml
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
        _add_common_options(added)
        _add_reading_options(added)
        return added

    test = command("test", "test whether a network needs degree correction")
    test.add_argument(
        "--method",
        choices=["auto", "asymptotic", "chi2", "bootstrap"],
        default="auto",
        help="the null distribution: auto is calibrated, the others are the paper's",
    )
    fit = command("fit", "find a network's blocks")
    check = command("check", "check whether a fitted model describes the network")
    for each in (test, check):
        each.add_argument("--resamples", type=int, metavar="N", help="simulate exactly N graphs")
        each.add_argument(
            "--partition",
            metavar="COLUMN_OR_FILE",
            help="your groups: a node attribute, a column of --nodes, or a file of 'node group'",
        )
    for each in (fit, check):
        each.add_argument("--ordinary", action="store_true", help="fit without degree correction")
    return parser


def _blocks(text: str) -> int | tuple[int, ...]:
    try:
        numbers = tuple(int(part) for part in text.strip("()").split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a number, or two as in 2,3; not {text!r}"
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers


def _add_common_options(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "file", nargs="?", metavar="FILE", help="a network, or - for standard input"
    )
    source.add_argument("--example", choices=["karate"], help="use a built-in network")
    add = parser.add_argument
    add(
        "-k",
        type=_blocks,
        help="the number of blocks, or as in 2,3 for two modes (default: chosen)",
    )
    add("--two-mode", action="store_true", help="rows and columns are different kinds of node")
    add(
        "--weight-model",
        choices=["counts", "scaled"],
        help="how to read --weight (default: counts if all are whole numbers)",
    )
    add("--seed", type=int, help="makes the result repeatable")
    add("--jobs", type=int, metavar="N", help="parallel workers, -1 for all cores")
    add("--json", action="store_true", help="print the result as JSON")
    add(
        "--output",
        type=Path,
        metavar="FILE",
        help="save the nodes (.csv) or the annotated graph (.graphml, .gml, .gexf)",
    )
    add("--plot", type=Path, metavar="FILE", help="save a picture (.png, .pdf, .svg)")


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
    add("--nodes", metavar="FILE", help="a table of nodes: attributes, and isolated nodes")
    add("--giant", action="store_true", help="keep only the largest component")
    add("--header", action=argparse.BooleanOptionalAction, help="whether row 1 names the columns")
    add("--delimiter", metavar="CHARACTER", help="between cells; 'tab' and 'space' work too")
    add("--keep-na", action=argparse.BooleanOptionalAction, help="whether NA is a node's name")
    add("--sheet", metavar="NAME", help="the sheet, file in a zip or matrix, if there are several")
    add("--encoding", metavar="NAME", help="the text encoding, such as cp1251")
    add(
        "--format",
        choices=_FORMATS,
        help="the file's format (default: detected)",
    )
