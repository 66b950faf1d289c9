"""How well `fit_dynamic` names who moved, on panels whose conditions are drawn at random.

python docs/scripts/panels.py [COUNT] [FIRST_SEED]
"""

from __future__ import annotations

import sys
from dataclasses import dataclass

import numpy as np
from measure import ari, print_header, print_row, timed
from scipy import sparse
from simulated import Array

import nxdcsbm


@dataclass(frozen=True)
class Panel:
    waves: list[sparse.csr_array]
    labels: Array  # (waves, nodes)
    persistence: float


def waves_of(
    labels: Array,
    rng: np.random.Generator,
    degree: float,
    contrast: float,
    sigma: float,
    kept: float,
) -> list[sparse.csr_array]:
    """Simple graphs at these labels, in which a share `kept` of the pairs keep their luck."""
    n, waves = labels.shape[1], []
    theta, luck = rng.lognormal(0, sigma, n), rng.random((n, n))
    for own in labels:
        rates = np.outer(theta, theta) * np.where(own[:, None] == own, contrast, 1)
        luck = np.where(rng.random((n, n)) < kept, luck, rng.random((n, n)))
        ties = np.triu(luck < rates * degree / rates.sum(axis=1).mean(), 1)
        waves.append(sparse.csr_array((ties | ties.T) * 1))
    return waves


def draw(seed: int, may_move: bool = True) -> Panel:
    rng = np.random.default_rng([seed, 42])
    n, k, count = rng.integers(80, 601), rng.integers(2, 7), rng.integers(3, 11)
    labels, rate = [rng.integers(k, size=n)], rng.uniform(0.02, 0.12) * may_move
    for _ in range(count - 1):
        labels.append((labels[-1] + (rng.random(n) < rate) * rng.integers(1, k, size=n)) % k)
    kept = rng.uniform(0.2, 0.6) * (seed % 3 == 0)
    conditions = rng.uniform(4, 12), rng.uniform(7, 17), rng.uniform(0, 0.5), kept
    return Panel(waves_of(np.array(labels), rng, *conditions), np.array(labels), kept)


def measured(seed: int, may_move: bool) -> dict[str, Array]:
    panel = draw(seed, may_move)
    seconds, model = timed(nxdcsbm.fit_dynamic, panel.waves, seed=seed)
    moves, has_moved = model.moves(), np.diff(panel.labels, axis=0) != 0
    return {
        "ARI": ari(model.labels.ravel(), panel.labels.ravel()),
        "k right": model.k == panel.labels.max() + 1,
        "time": seconds / timed(nxdcsbm.fit, panel.waves, seed=seed)[0],
        "chances": has_moved.size,
        "true": has_moved.sum(),
        "named": np.c_[
            moves["probability"],
            has_moved[moves["wave"].astype(int) - 1, moves["node"].astype(int)],
        ],
        "persists": panel.persistence > 0,
    }


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    first = int(sys.argv[2]) if sys.argv[2:] else 5000
    print_header(
        "Panels", "ARI", "k right", "moves named", "of those true", "of the true named", "time"
    )
    records = [measured(seed, True) for seed in range(first, first + count)]
    for name, kinds in ("all", (False, True)), ("fresh ties", (False,)), ("lasting ties", (True,)):
        own = [each for each in records if each["persists"] in kinds]
        named, means = (
            np.vstack([x["named"] for x in own]),
            (np.mean([x[key] for x in own]) for key in ("ARI", "k right")),
        )
        found = named[:, 1].sum() / sum(each["true"] for each in own)
        ratio = np.median([each["time"] for each in own])
        print_row(
            name,
            *(f"{x:.2f}" for x in means),
            f"{len(named):,}",
            f"{named[:, 1].mean():.0%}",
            f"{found:.0%}",
            f"{ratio:.1f}",
        )
    named = np.vstack([each["named"] for each in records])
    print_header("Probability", "moves", "mean", "true")
    for low in 0.5, 0.6, 0.7, 0.8, 0.9:
        own = named[(named[:, 0] >= low) & (named[:, 0] < low + 0.1 + (low == 0.9))]
        print_row(f"from {low}", f"{len(own):,}", *(f"{x:.2f}" for x in own.mean(axis=0)))
    still = [measured(seed, False) for seed in range(first, first + count // 2)]
    wrong, chances = sum(len(x["named"]) for x in still), sum(x["chances"] for x in still)
    print(f"\nWhere nobody moves, {wrong:,} of {chances:,} chances are named as moves.")


if __name__ == "__main__":
    main()
