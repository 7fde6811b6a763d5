"""Fixed quadrature rules, and the Gauss rule of an arbitrary positive measure."""

import math
from functools import cache

import numpy as np
from scipy.linalg.lapack import dstev

from .arrays import Array


def _golub_welsch(diagonal: Array, off_diagonal: Array) -> tuple[Array, Array]:
    """Nodes, and weights of unit sum, from a Jacobi matrix."""
    nodes, vectors, _ = dstev(diagonal, off_diagonal if off_diagonal.size else np.zeros(1))
    return nodes, vectors[0] ** 2


@cache
def legendre(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def laguerre(count: int, alpha: float = 0.0) -> tuple[Array, Array]:
    """Nodes, and weights of unit sum, for the mean under t^alpha exp(-t)."""
    k = np.arange(count)
    return _golub_welsch(2 * k + 1 + alpha, np.sqrt(k[1:] * (k[1:] + alpha)))


def compress(nodes: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """At most `count` nodes with positive weights that keep the first 2 `count` moments of the given ones.

    This is Lanczos' iteration, fully reorthogonalised, since a narrow pole makes the measure nearly a point.
    """
    total = weights.sum()
    centre, span = nodes[weights.argmax()], nodes.max() - nodes.min()
    scaled = (nodes - centre) / span
    basis = np.zeros((count + 1, len(nodes)))
    basis[0] = np.sqrt(weights / total)
    diagonal, off_diagonal = np.zeros(count), np.zeros(count)
    for k in range(count):
        vector = scaled * basis[k]
        known = basis[: k + 1]
        overlaps = known.dot(vector)
        vector -= overlaps.dot(known)
        vector -= known.dot(vector).dot(known)
        norm = math.sqrt(vector.dot(vector))
        diagonal[k], off_diagonal[k] = overlaps[k], norm
        if norm < 1e-15:
            break
        np.multiply(vector, 1 / norm, out=basis[k + 1])
    new_nodes, shares = _golub_welsch(diagonal[: k + 1], off_diagonal[:k])
    return centre + span * new_nodes, total * shares


def lagrange_weights(nodes: Array, points: Array) -> Array:
    """The matrix that takes values at `nodes` to the interpolating polynomial's values at `points`."""
    own = np.eye(len(nodes), dtype=bool)
    gaps = np.where(own, 1.0, nodes[:, None] - nodes)
    return np.asarray(np.where(own, 1.0, (points[..., None, None] - nodes) / gaps).prod(axis=-1))
