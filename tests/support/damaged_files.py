"""Files of every format, damaged at random."""

from __future__ import annotations

from pathlib import Path

import numpy as np

CASES = Path(__file__).parents[1] / "io" / "cases"


PIECES = [*'\n\n ,;\t|"[]{}<>*#%-.019e', "", "1e999", "9" * 25, "²", "NA", "*Edges", "\x1b", "\0"]


OTHER_FORMATS = {
    "a.net": '*Vertices 4 2\n1 "a" 0.1 0.2\n2 b\n*Edges\n1 3 2\n*Arcslist\n2 3 4\n'
    "*Partition p\n*Vertices 4\n1\n1\n2\n2\n",
    "b.net": "*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n0 1 0\n",
    "c.net": "*Network a\n*Vertices 2\n*Edges\n1 2\n*Network b\n*Vertices 3\n*Arcs\n1 3\n",
    "layers.dl": "dl n=2 nm=2\nmatrix labels:\na,b\ndata:\n0 1\n1 0\n0 2\n0 0\n",
    "pivot.csv": "from,to,weight\na,b,1\n,c,2\n,d,1\na Total,,4\nb,c,1\n,d,3\nc,d,1\n",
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
