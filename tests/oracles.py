"""Slow and obviously right twins of the engine. They take dense matrices."""

from itertools import product

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy


def thetas(a, degree_corrected):
    return (a.sum(axis=1), a.sum(axis=0)) if degree_corrected else (np.ones(len(a)),) * 2


def naive_em(a, labels, k, degree_corrected, directed, sweeps=400):
    """BP-EM one node at a time, in logarithms. Returns marginals, γ, ω and log L."""
    n = len(a)
    out, into = thetas(a, degree_corrected)
    neighbours = [np.flatnonzero(a[u] + a[:, u]) for u in range(n)]
    marginals = np.eye(k)[labels]
    log_messages = {(u, v): np.log(marginals[u] + 1e-300) for u in range(n) for v in neighbours[u]}
    edges = marginals.T @ a @ marginals + 0.01

    def log_factor(u, v):
        return a[u, v] * np.log(omega) + directed * a[v, u] * np.log(omega.T)

    def log_y(w, u):
        return logsumexp(log_factor(u, w) + log_messages[w, u], axis=1)

    def logits(u):
        field = out[u] * omega @ (into @ marginals) + directed * into[u] * (out @ marginals) @ omega
        return np.log(gamma) - field + sum(log_y(w, u) for w in neighbours[u])

    def log_joint(u, v):
        return log_messages[u, v][:, None] + log_factor(u, v) + log_messages[v, u]

    for _ in range(sweeps):
        gamma = marginals.mean(axis=0)
        omega = edges / np.outer(out @ marginals, into @ marginals)
        before = marginals.copy()
        for u in range(n):
            total = logits(u)
            marginals[u] = np.exp(total - logsumexp(total))
            for v in neighbours[u]:
                cavity = total - log_y(v, u)
                log_messages[u, v] = cavity - logsumexp(cavity)
        edges = sum(
            a[u, v] * np.exp(log_joint(u, v) - logsumexp(log_joint(u, v))) for u, v in log_messages
        )
        if np.abs(marginals - before).max() < 1e-9:
            break

    share = 1 if directed else 0.5
    log_likelihood = (
        sum(logsumexp(logits(u)) for u in range(n))
        - sum(logsumexp(log_joint(u, v)) for u, v in log_messages if u < v)
        + share * (out @ marginals) @ omega @ (into @ marginals)
        + share * (xlogy(a.sum(axis=1), out).sum() + xlogy(a.sum(axis=0), into).sum())
        - share * gammaln(a + 1).sum()
    )
    return marginals, gamma, omega, log_likelihood


def exact_sum(a, model):
    """log P(graph) and the marginals, summed over every labeling at the model's parameters.

    As in the paper's likelihood, the exponent keeps the terms u = v.
    """
    out, into = thetas(a, model.degree_corrected)
    means = [np.bincount(model.labels, side) / np.bincount(model.labels) for side in (out, into)]
    omega = model.omega / np.outer(*means)
    labelings = np.array(list(product(range(model.k), repeat=len(a))))
    rates = np.outer(out, into) * omega[labelings[:, :, None], labelings[:, None, :]]
    pairs = (xlogy(a, rates) - rates - gammaln(a + 1)).sum(axis=(1, 2))
    log_joint = np.log(model.gamma)[labelings].sum(axis=1) + pairs * (1 if model.directed else 0.5)
    total = logsumexp(log_joint)
    return total, np.einsum("g,gur->ur", np.exp(log_joint - total), np.eye(model.k)[labelings])
