"""Slow and obviously right twins of the engine. They take dense matrices."""

from itertools import product

import numpy as np
from scipy import sparse
from scipy.special import gammaln, logsumexp, softmax, xlogy

from nxdcsbm.nulls._null_graphs import JoinedPairs


def moved_layers(graph, labels, rng):
    """One null graph's dense layers, built from where each pair's ends went."""
    pairs = JoinedPairs(graph)
    (ends,) = pairs.moved(labels, np.arange(graph.n), 1, rng)
    layers = np.zeros((len(graph.layers), graph.n, graph.n))
    for a, layer, u, v in zip(layers, graph.layers, pairs.rows, pairs.columns, strict=True):
        np.add.at(a, (ends[u], ends[v]), layer.adjacency.data)
    return layers


def thetas(a, degree_corrected):
    return (a.sum(axis=1), a.sum(axis=0)) if degree_corrected else (np.ones(len(a)),) * 2


def naive_em(a, labels, k, degree_corrected, directed, sweeps=400):
    """EM one node at a time, in logarithms. Returns marginals, γ, ω and log L.

    Each edge of a pair with one or two carries messages; other pairs are in the mean field.
    """
    n, share = len(a), 1 if directed else 0.5
    out, into = thetas(a, degree_corrected)
    light = np.where((a == 1) | (a == 2), a, 0)
    heavy = a - light
    links = [
        [(v, copy) for v in range(n) for copy in range(int(max(light[u, v], light[v, u])))]
        for u in range(n)
    ]
    is_hub = a.sum(axis=1) * a.sum(axis=0) > 2 * a.sum()
    own = out * into * (is_hub | heavy.any(axis=0) | heavy.any(axis=1))
    marginals = np.eye(k)[labels]
    log_messages = {
        (u, v, copy): np.log(marginals[u] + 1e-300) for u in range(n) for v, copy in links[u]
    }
    edges = marginals.T @ a @ marginals + 0.01

    def log_factor(u, v, copy):
        back = directed * (light[v, u] > copy) * np.log(omega.T)
        return (light[u, v] > copy) * np.log(omega) + back

    def log_y(w, u, copy):
        return logsumexp(log_factor(u, w, copy) + log_messages[w, u, copy], axis=1)

    def from_messages(u):
        return sum(log_y(w, u, copy) for w, copy in links[u])

    def logits(u):
        field = out[u] * omega @ (into @ marginals) + directed * into[u] * (out @ marginals) @ omega
        field -= share * own[u] * ((omega + omega.T) @ marginals[u] - omega.diagonal())
        pairs = np.log(omega) @ (heavy[u] @ marginals)
        pairs += directed * (heavy[:, u] @ marginals) @ np.log(omega)
        return np.log(gamma) - field + pairs + from_messages(u)

    def log_joint(u, v, copy):
        return log_messages[u, v, copy][:, None] + log_factor(u, v, copy) + log_messages[v, u, copy]

    def exposure():
        alone = np.diag(own @ marginals) - marginals.T @ (own[:, None] * marginals)
        return np.outer(out @ marginals, into @ marginals) + alone

    for _ in range(sweeps):
        gamma, omega = marginals.mean(axis=0), edges / exposure()
        before = marginals.copy()
        for u in range(n):
            total = logits(u)
            marginals[u] = np.exp(total - logsumexp(total))
            for v, copy in links[u]:
                cavity = total - log_y(v, u, copy)
                log_messages[u, v, copy] = cavity - logsumexp(cavity)
        edges = marginals.T @ heavy @ marginals + sum(
            (light[u, v] > copy) * softmax(log_joint(u, v, copy)) for u, v, copy in log_messages
        )
        if np.abs(marginals - before).max() < 1e-9:
            break

    log_likelihood = (
        sum(marginals[u] @ (np.log(gamma) + from_messages(u)) for u in range(n))
        - xlogy(marginals, marginals).sum()
        - sum(logsumexp(log_joint(*link)) for link in log_messages if link[0] < link[1])
        + share * (marginals.T @ heavy @ marginals * np.log(omega) - omega * exposure()).sum()
        + share * (xlogy(a.sum(axis=1), out).sum() + xlogy(a.sum(axis=0), into).sum())
        - share * gammaln(a + 1).sum()
    )
    return marginals, gamma, omega, log_likelihood


def exact_sum(a, model):
    """log P(graph) and the marginals, summed over every labeling at the model's parameters.

    As in the paper's likelihood, the exponent keeps the terms u = v. NaN is not observed.
    """
    out, into = thetas(a, model.degree_corrected)
    if np.isnan(a).any():
        out, into = (model._sides * model._theta_scale[:, model.labels])[[0, -1]]
    means = [np.bincount(model.labels, side) / np.bincount(model.labels) for side in (out, into)]
    omega = model.omega / np.outer(*means)
    labelings = np.array(list(product(range(model.k), repeat=len(a))))
    rates = np.outer(out, into) * omega[labelings[:, :, None], labelings[:, None, :]]
    pairs = np.nansum(xlogy(a, rates) - rates - gammaln(a + 1), axis=(1, 2))
    log_joint = np.log(model.gamma)[labelings].sum(axis=1) + pairs * (1 if model.directed else 0.5)
    total = logsumexp(log_joint)
    return total, np.einsum("g,gur->ur", np.exp(log_joint - total), np.eye(model.k)[labelings])


def hard_log_likelihood(matrix, labels, corrected, directed=False):
    """The Poisson log-likelihood of a graph with its labels, at the best parameters."""
    matrix, member = sparse.csr_array(matrix), np.eye(labels.max() + 1)[labels]
    edges, sizes = member.T @ (matrix @ member), member.sum(axis=0)
    degrees = [np.ravel(matrix.sum(axis=axis)) for axis in (1, 0)]
    exposure = np.outer(*(d @ member if corrected else sizes for d in degrees))
    pairs = (xlogy(edges, edges) - xlogy(edges, exposure) - edges).sum()
    pairs += corrected * sum(xlogy(d, d).sum() for d in degrees) - gammaln(matrix.data + 1).sum()
    return float(pairs / (1 if directed else 2) + xlogy(sizes, sizes / len(labels)).sum())
