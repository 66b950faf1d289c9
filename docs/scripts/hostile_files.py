"""The reader on damaged files, and on small ones that are made to be costly.

python docs/scripts/hostile_files.py [COUNT]

Each is read under a cap of 2 GB and 5 s. Anything but a graph or a ValueError is printed.
"""

from __future__ import annotations

import gzip
import io
import resource
import signal
import sys
import tempfile
import time
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np

import nxdcsbm

CASES = Path(__file__).parents[2] / "tests" / "io" / "cases"
PIECES = [*'\n\n ,;\t|"[]{}<>*#%-.019e', "", "1e999", "9" * 25, "²", "NA", "*Edges", "\x1b", "\0"]
OTHER_FORMATS = {
    "a.net": '*Vertices 4 2\n1 "a" 0.1 0.2\n2 b\n*Edges\n1 3 2\n*Arcslist\n2 3 4\n'
    "*Partition p\n*Vertices 4\n1\n1\n2\n2\n",
    "b.net": "*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n0 1 0\n",
    "a.json": '{"nodes": [{"id": 1}, {"id": "b"}], "links": [{"source": 1, "target": "b"}]}',
}


def samples() -> dict[str, bytes]:
    files = (path for path in sorted(CASES.rglob("*.*")) if path.stem not in ("EXPECTED", "README"))
    return {p.name: p.read_bytes() for p in files} | {
        n: t.encode() for n, t in OTHER_FORMATS.items()
    }


def mutated(data: bytes, rng: np.random.Generator) -> bytes:
    """Insert, replace, cut or repeat a few stretches."""
    for _ in range(rng.integers(1, 5)):
        start, other = rng.integers(len(data) + 1, size=2)
        end = start + int(
            rng.choice([0, 1, 1, 3, 30, len(data)], p=[0.3, 0.2, 0.2, 0.15, 0.1, 0.05])
        )
        pieces = [
            PIECES[rng.integers(len(PIECES))].encode(),
            data[other : other + 20],
            rng.bytes(1),
        ]
        data = data[:start] + pieces[rng.choice(3, p=[0.6, 0.3, 0.1])] + data[end:]
    return data


def costly_files() -> dict[str, bytes]:
    keys = "".join(f'<key id="k{i}" for="node"><default>x</default></key>' for i in range(200))
    nodes = "".join(f'<node id="{i}"/>' for i in range(900))
    return {
        "declared.net.gz": gzip.compress(b"*Vertices 60000000\n%" + b" " * 60_000_000),
        "repeated.txt.gz": gzip.compress(b"1 2\n" * 15_000_000),
        "shared.xlsx": _workbook_of_one_string(),
        "quote.txt": b'a "' + b"b" * 30_000_000,
        "braces.txt": b"{ " * 20_000,
        "defaults.graphml": f"<graphml>{keys}<graph>{nodes}</graph></graphml>".encode(),
        "blank.dl": b"dl n=2 format=edgelist1\ndata:\n1 2" + b"\n" * 100_000,
    }


def _workbook_of_one_string() -> bytes:
    """A workbook without styles, whose 3,000 cells all name its one shared string."""
    home = "http://schemas.openxmlformats.org"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml"
    links = f"{home}/officeDocument/2006/relationships"
    main, row = (
        f'xmlns="{home}/spreadsheetml/2006/main"',
        "<row>" + '<c t="s"><v>0</v></c>' * 2 + "</row>",
    )
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{home}/package/2006/content-types">'
        f'<Override PartName="/xl/workbook.xml" ContentType="{kind}.sheet.main+xml"/>'
        f'<Override PartName="/xl/s.xml" ContentType="{kind}.sharedStrings+xml"/></Types>',
        "xl/workbook.xml": f'<workbook {main} xmlns:r="{links}"><sheets>'
        '<sheet name="a" sheetId="1" r:id="a"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{home}/package/2006/relationships">'
        f'<Relationship Id="a" Type="{links}/worksheet" Target="a.xml"/></Relationships>',
        "xl/a.xml": f"<worksheet {main}><sheetData>{row * 1500}</sheetData></worksheet>",
        "xl/s.xml": f"<sst {main}><si><t>{' x' * 1_000_000}</t></si></sst>",
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return packed.getvalue()


def outcome(path: Path) -> str:
    try:
        nxdcsbm.read_graph(path)
    except ValueError:
        return "refused"
    return "read"


def main() -> None:
    def out_of_time(*_: object) -> None:
        raise KeyboardInterrupt

    signal.signal(signal.SIGALRM, out_of_time)
    resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
    clean, tally = list(samples().items()), Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        for name, data in costly_files().items():
            (path := Path(folder, name)).write_bytes(data)
            start = time.perf_counter()
            print(
                f"{name}: {len(data):,} B, {outcome(path)} in {time.perf_counter() - start:.1f} s"
            )
        for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000):
            name, data = clean[seed % len(clean)]
            (path := Path(folder, name)).write_bytes(mutated(data, np.random.default_rng(seed)))
            signal.alarm(5)
            try:
                tally[outcome(path)] += 1
            except (Exception, KeyboardInterrupt) as error:
                print(seed, name, repr(error)[:150])
            signal.alarm(0)
    print(dict(tally), f"; peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB")


if __name__ == "__main__":
    main()
