"""EM for a panel. Its waves are the runs of one batch, tied by the chain and by their rates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..graphs._arrays import Array
from ..graphs._shape import Shape, baseline_labels, modes_of_blocks
from ..model._chain import Chain, Passes
from ..model._panel import Panel
from ..terms._counts import LOWEST_RATE
from ._em import Engine, Runs
from ._layout import Layout
from ._mean_field import MeanField
from ._sweep import Propagation


class PanelEngine(Engine):
    """One fit from hard labels (waves, nodes). `chain` and `log_prior` follow its `runs`."""

    def __init__(self, panel: Panel, layout: Layout, shape: Shape, labels: Array) -> None:
        super().__init__(panel.ties, layout, shape)
        self.panel, self.prior = panel, replace(self.prior, has_gamma=False)
        allowed = baseline_labels(self.graphs)[0, :, None] == modes_of_blocks(shape)
        self.chain = Chain.at(panel.present, allowed, labels)
        self.node_prior: Array = np.ones(1)  # that the marginals were computed with
        self.may_move, self.runs = True, self.start(labels)
        self._undamped = self.runs.marginals.copy()

    def passes(self) -> Passes:
        """The chain at what the edges alone say of each node."""
        psi = (self.layout.unranked(self._undamped, self.runs.owner) + 1e-30) / self.node_prior
        return Passes(self.chain, np.where(self.panel.present[:, :, None], psi, 1))

    def propagation(self, runs: Runs) -> Propagation:
        propagation = super().propagation(runs)
        propagation.undamped = self._undamped
        return propagation

    def _mean_field(self, runs: Runs) -> MeanField | None:
        return _AllWaves(self, self.layout.unranked(runs.marginals, runs.owner))

    def _maximise(
        self, edges: Array, exposure: Array, sizes: Array, owner: Array
    ) -> tuple[Array, Array]:
        gamma, own = super()._maximise(edges, exposure, sizes, owner)
        omega = self.panel.shared_rates((own * exposure)[:, 0], exposure[:, 0], self.mean[:, 0])
        return gamma, np.maximum(omega[:, None], LOWEST_RATE * self.mean)


class _AllWaves(MeanField):
    """Each wave's own mean field, and the chain's prior."""

    def __init__(self, engine: PanelEngine, marginals: Array) -> None:
        self.engine, self.marginals, models = engine, marginals, engine.panel.models
        self.parts = {
            wave: MeanField(model, np.zeros(1, int), marginals[wave : wave + 1])
            for wave, model in enumerate(models)
            if MeanField.is_needed(model)
        }
        self.hidden = np.zeros((len(models), 1, engine.k, engine.k))
        for wave, part in self.parts.items():
            self.hidden[wave] = part.hidden[0]

    def field(self, omega: Array) -> Array:
        """Also takes the chain's M step."""
        engine, chain = self.engine, self.engine.chain
        passes = engine.passes()
        sizes = (self.marginals * chain.present[:, :, None]).sum(axis=1)
        if engine.runs.n_iter[0]:
            chain = Chain.fitted(chain.present, chain.allowed, sizes, passes.counts)
        engine.chain = chain if engine.may_move else chain.without_moves()
        engine.node_prior = passes.prior + 1e-25
        field = np.log(engine.node_prior)
        for wave, part in self.parts.items():
            field[wave] += part.field(omega[wave : wave + 1])[0]
        return field

    def gain(self, omega: Array) -> Array:
        """The waves have the chain's part in equal shares."""
        engine, models = self.engine, self.engine.panel.models
        of_labels = (self.marginals * np.log(engine.node_prior)).sum(axis=2)[engine.panel.present]
        of_labels = of_labels.sum() + engine.passes().log_evidence
        gains = np.array([model.log_constant[0] for model in models]) - engine.model.log_constant
        for wave, part in self.parts.items():
            gains[wave] += part.gain(omega[wave : wave + 1])[0]
        return gains + of_labels / len(models)
