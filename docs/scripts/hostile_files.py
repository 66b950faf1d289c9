"""The reader on damaged files, and on small ones that are made to be costly.

PYTHONPATH=. python docs/scripts/hostile_files.py [COUNT]

Each is read in three or four ways, under a cap of 2 GB, and of 5 s if it is a damaged one.
Anything but a graph or a ValueError is printed.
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
from typing import Any

import numpy as np

import nxdcsbm
from tests.support.damaged_files import CASES, mutated, samples


def costly_files() -> dict[str, bytes]:
    keys = "".join(f'<key id="k{i}" for="node"><default>x</default></key>' for i in range(200))
    nodes = "".join(f'<node id="{i}"/>' for i in range(900))
    return {
        "declared.net.gz": gzip.compress(b"*Vertices 60000000\n%" + b" " * 60_000_000),
        "repeated.txt.gz": gzip.compress(b"1 2\n" * 15_000_000),
        "shared.xlsx": _workbook(" x" * 1_000_000, ""),
        "merged.xlsx": _workbook("1", '<mergeCell ref="A2:XFD1048576"/>' * 1000),
        "layers.mpx": "".join(["#EDGES\n", *(f"a{i},b{i},l{i}\n" for i in range(30_000))]).encode(),
        "layers.net": "".join(
            ["*Vertices 900000\n*Intra\n", *(f"{i} 1 2\n" for i in range(30_000))]
        ).encode(),
        "layers.dl": b"dl n=900000 nm=900000 format=edgelist1\ndata:\n1 2\n",
        "quote.txt": b'a "' + b"b" * 30_000_000,
        "braces.txt": b"{ " * 20_000,
        "defaults.graphml": f"<graphml>{keys}<graph>{nodes}</graph></graphml>".encode(),
        "blank.dl": b"dl n=2 format=edgelist1\ndata:\n1 2" + b"\n" * 100_000,
    }


def _workbook(text: str, merged: str) -> bytes:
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
        "xl/a.xml": f"<worksheet {main}><sheetData>{row * 1500}</sheetData>"
        f"<mergeCells>{merged}</mergeCells></worksheet>",
        "xl/s.xml": f"<sst {main}><si><t>{text}</t></si></sst>",
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return packed.getvalue()


def outcome(path: Path) -> str:
    """Read the file as it is, then with layers and weights, then as a table of nodes."""
    readings: list[dict[str, Any]] = [{"path": path}, {"path": path, "layers": True}]
    readings += [{"path": path, "layers": True, "weight": "weight"}]
    readings += [{"path": CASES / "more" / "club.net", "nodes": path}] * ("club" in path.name)
    results = set()
    for options in readings:
        try:
            nxdcsbm.read_graph(**options)
            results.add("read")
        except ValueError:
            results.add("refused")
    return min(results)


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
