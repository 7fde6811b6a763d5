"""Fixed quadrature rules, and the Gauss rule of an arbitrary positive measure."""

import math
from functools import cache

import numpy as np
from scipy.linalg.blas import daxpy, ddot, dscal
from scipy.linalg.lapack import dstev

from .arrays import Array

_EXHAUSTED = 1e-15  # the norm of a Lanczos vector that is all round-off
# Lanczos vectors that overlap by less than the root of the round-off still give the Jacobi matrix in full.
_ORTHOGONAL = 1e-9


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
    """At most `count` nodes with positive weights that keep the first 2 `count` moments of the given ones."""
    total = weights.sum()
    centre, span = nodes[weights.argmax()], nodes.max() - nodes.min()
    scaled, first = (nodes - centre) / span, np.sqrt(weights / total)
    jacobi = _by_recurrence(scaled, first, count) or _reorthogonalised(scaled, first, count)
    new_nodes, shares = _golub_welsch(*jacobi)
    return centre + span * new_nodes, total * shares


def _reorthogonalised(nodes: Array, first: Array, count: int) -> tuple[Array, Array]:
    """The Jacobi matrix of the weights `first`^2 by Lanczos' iteration, even if they are nearly a point."""
    basis = np.zeros((count + 1, len(nodes)))
    basis[0] = first
    diagonal, off_diagonal = np.zeros(count), np.zeros(count)
    for k in range(count):
        vector = nodes * basis[k]
        known = basis[: k + 1]
        overlaps = known.dot(vector)
        vector -= overlaps.dot(known)
        vector -= known.dot(vector).dot(known)
        norm = math.sqrt(vector.dot(vector))
        diagonal[k], off_diagonal[k] = overlaps[k], norm
        if norm < _EXHAUSTED:
            break
        np.multiply(vector, 1 / norm, out=basis[k + 1])
    return diagonal[: k + 1], off_diagonal[:k]


def _by_recurrence(nodes: Array, first: Array, count: int) -> tuple[Array, Array] | None:
    """The same from the three-term recurrence alone, or None if its vectors have not stayed orthogonal."""
    basis, diagonal, off_diagonal = [first], [], list[float]()
    for k in range(count):
        vector = nodes * basis[k]
        if k:
            vector = daxpy(basis[k - 1], vector, a=-off_diagonal[-1])
        diagonal.append(ddot(vector, basis[k]))
        vector = daxpy(basis[k], vector, a=-diagonal[-1])
        off_diagonal.append(math.sqrt(ddot(vector, vector)))
        if not off_diagonal[-1] >= _EXHAUSTED:
            return None
        basis.append(dscal(1 / off_diagonal[-1], vector))
    vectors = np.array(basis[:count])  # a loss of orthogonality builds up, so the last two show it
    if np.abs(vectors[-2:] @ vectors.T - np.eye(count)[-2:]).max() > _ORTHOGONAL:
        return None
    return np.array(diagonal), np.array(off_diagonal[:-1])


def lagrange_weights(nodes: Array, points: Array) -> Array:
    """The matrix that takes values at `nodes` to the interpolating polynomial's values at `points`."""
    scale = np.ptp(nodes) or 1.0
    gaps = np.subtract.outer(nodes, nodes) / scale + np.eye(len(nodes))
    distances = np.subtract.outer(points, nodes) / scale
    distances[distances == 0] = 1e-100  # a point on a node, whose own distance then cancels
    return np.asarray(distances.prod(axis=-1, keepdims=True) / distances / gaps.prod(axis=1))
