"""The measure dPhi of a pair's reaction, in all and by channel, at a batch of the plasma's temperatures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .._numerics.arrays import Array
from .._numerics.sampling import Samples
from .convolution import PairKernel
from .cross_section import SampledFunction, as_measure
from .thermal import RelativisticAverage


class Nodes:
    """A measure, with the tools that sum over it."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples

    @cached_property
    def average(self) -> RelativisticAverage:
        return RelativisticAverage(self.samples)

    @cached_property
    def kernel(self) -> PairKernel:
        return PairKernel(self.samples)


class Measure(NamedTuple):
    """That of `nodes`, times `scale` if there is one, which has a row for each time."""

    nodes: Nodes
    scale: Array | None = None

    def rows(self, rows: Array) -> Array | None:
        return None if self.scale is None else self.scale[rows]


class Measures(Protocol):
    """Those of some times that share their nodes."""

    @property
    def total(self) -> Measure: ...

    def channel(self, index: int) -> Measure: ...

    def relative_error(self, rows: Array, x_gas: Array) -> Array:
        """The share of <sigma v> that the sampling leaves uncertain."""


class GivenMeasure:
    """One that is the same at all times, and is its own only channel."""

    def __init__(self, measure: Samples) -> None:
        self.total = Measure(Nodes(measure))

    def channel(self, index: int) -> Measure:
        return self.total

    def relative_error(self, rows: Array, x_gas: Array) -> Array:
        return self.total.nodes.average.relative_error(x_gas)


class SampledChannels(GivenMeasure):
    """The terms of `sampled` are the channels. Each is summed on the panels that resolve their `total`."""

    def __init__(self, sampled: SampledFunction, total: Samples) -> None:
        super().__init__(total)
        self._sampled = sampled
        self._channels: dict[int, Measure] = {0: self.total} if len(sampled.terms) == 1 else {}

    def channel(self, index: int) -> Measure:
        if index not in self._channels:
            panels = self._sampled.panels
            own = replace(panels, values=self._sampled.terms[index](panels.nodes), error=0 * panels.error)
            self._channels[index] = Measure(Nodes(as_measure(own.samples())))
        return self._channels[index]


class Group(NamedTuple):
    """The `measures` serve these `places` of an array of times, with these `rows` of theirs."""

    places: Array
    measures: Measures
    rows: Array


class Batch:
    """The measures at the plasma's values `x`."""

    def __init__(self, x: Array, groups: Sequence[Group]) -> None:
        self.x, self.groups = x, groups
        self._group, self._row = np.empty((2, len(x)), int)
        for number, group in enumerate(groups):
            self._group[group.places], self._row[group.places] = number, group.rows

    def split(self, times: Array) -> list[Group]:
        """The groups for an array of indices into `x`."""
        if len(self.groups) == 1:
            return [Group(np.arange(len(times)), self.groups[0].measures, self._row[times])]
        numbers = self._group[times]
        places = {number: np.flatnonzero(numbers == number) for number in np.unique(numbers)}
        return [
            Group(at, self.groups[number].measures, self._row[times[at]]) for number, at in places.items()
        ]
