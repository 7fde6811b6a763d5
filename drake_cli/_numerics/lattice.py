"""A smooth function of three variables, interpolated on a lattice whose values are computed when needed."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .arrays import Array, powers

_POINTS = 6
_CARDINALS = np.linalg.inv(np.vander(np.arange(_POINTS) - (_POINTS - 1) / 2, increasing=True))
_CHUNK = 1000  # points at a time, whose stencils stay in the cache


class Lattice:
    """`function` takes an array (3, n). Beyond the `lowest` and `highest` values it is taken as level."""

    def __init__(
        self, function: Callable[[Array], Array], lowest: Array, highest: Array, step: float
    ) -> None:
        self._function, self._step = function, step
        self._lowest, self._highest = lowest[:, None], highest[:, None]
        shape = tuple(((highest - lowest) / step).astype(int) + _POINTS)
        self._values, self._known = (
            np.zeros(shape),
            np.zeros(shape, bool),
        )  # pages that stay zero cost nothing
        self._is_ready = np.zeros(shape, bool)  # for the first corner of each stencil
        self._stencils = sliding_window_view(self._values, (_POINTS,) * 3)

    def __call__(self, points: Array) -> Array:
        positions = (np.clip(points, self._lowest, self._highest) - self._lowest) / self._step
        corners = positions.astype(int)
        is_new = ~self._is_ready[tuple(corners)]
        if is_new.any():
            self._fill(corners[:, is_new])
        first, second, third = powers(positions - corners - 0.5, _POINTS) @ _CARDINALS
        values = np.empty(len(first))
        for start in range(0, len(values), _CHUNK):
            part = slice(start, start + _CHUNK)
            stencils = self._stencils[tuple(corners[:, part])].reshape(-1, _POINTS, _POINTS**2)
            planes = (first[part, None] @ stencils).reshape(-1, _POINTS, _POINTS)
            values[part] = np.einsum("nij,ni,nj->n", planes, second[part], third[part])
        return values

    def _fill(self, corners: Array) -> None:
        least = corners.min(axis=1)
        needed = np.zeros(corners.max(axis=1) - least + _POINTS, bool)
        needed[tuple(corners - least[:, None])] = True
        for axis in range(3):
            view = np.moveaxis(needed, axis, 0)
            for shift in (1, 2, 2):  # together they widen a point to a stencil
                view[shift:] |= view[:-shift].copy()
        nodes = np.array(np.nonzero(needed)) + least[:, None]
        nodes = nodes[:, ~self._known[tuple(nodes)]]
        self._values[tuple(nodes)] = self._function(self._lowest + (nodes + 1 - _POINTS // 2) * self._step)
        self._known[tuple(nodes)] = self._is_ready[tuple(corners)] = True
