"""Random models with exact scattering. Their functions can be sent to another process."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np

from drake_cli import Scatterer, prepare
from drake_cli._numerics.arrays import Array

from .early_universe_points import Point

_MASS, _X_TYPICAL = 100.0, 20.0
_HUBBLE = 3.2e-17  # GeV, at that temperature

_Amplitude = Callable[[Array, Array], Array]


def _light_mediator(mass: float, mediator: float, omega: Array, t: Array) -> Array:
    a = 2 * _MASS * omega
    return np.asarray((a**2 + (a + t) ** 2 + 2 * t * (_MASS**2 + mass**2)) / (t - mediator**2) ** 2)


def _resonance(centre: float, half_width: float, omega: Array, t: Array) -> Array:
    return np.asarray(omega**2 / ((omega - centre) ** 2 + half_width**2))


def _contact(omega: Array, t: Array) -> Array:
    return -t


def _scaled(strength: float, shape: _Amplitude, omega: Array, t: Array) -> Array:
    return strength * shape(omega, t)


def _p_wave(v: Array) -> Array:
    return np.asarray(2e-8 * v**2)


def _pole(position: float, v: Array) -> Array:
    return np.asarray(1e-11 / ((v**2 - position) ** 2 + (0.03 * position) ** 2))


def random_model(random: np.random.Generator, narrow: bool = False) -> tuple[str, SimpleNamespace]:
    """A p-wave that decouples near freeze-out, and scatters through a light mediator or a resonance."""
    mass = random.choice([0, _MASS * 10 ** random.uniform(-3, -0.3)])
    statistics = str(random.choice(["fermion", "boson", "classical"]))
    shape: _Amplitude
    if not narrow and random.random() < 0.5:
        kind, shape = "light mediator", partial(_light_mediator, mass, _MASS * 10 ** random.uniform(-5, -1))
    else:
        kind, centre = f"{'narrow' if narrow else 'broad'} resonance", _MASS * 10 ** random.uniform(-1.5, 0)
        half_width = centre * 10 ** random.uniform(*((-7, -2) if narrow else (-1.3, -0.3)))
        shape = partial(_resonance, mass + centre, half_width)

    return kind, _model([_scatterer(mass, statistics, shape, 10 ** random.uniform(-1, 3))])


def _model(scatterers: list[Scatterer]) -> SimpleNamespace:
    return SimpleNamespace(mDM=_MASS, gDM=2, sv_of_v=_p_wave, scatterers=scatterers)


def _scatterer(mass: float, statistics: str, shape: _Amplitude, rate: float) -> Scatterer:
    """With gamma/H = `rate` at the typical x."""
    strength = rate * _HUBBLE / prepare(_model([Scatterer(mass, statistics, shape)])).gamma(_X_TYPICAL)
    return Scatterer(mass, statistics, partial(_scaled, float(strength), shape))


def _point(random: np.random.Generator, model: SimpleNamespace) -> Point:
    """Half annihilate on a pole, which distorts the gas."""
    if random.random() < 0.5:
        model.sv_of_v = partial(_pole, 10 ** random.uniform(-2, -0.3))
    return model, {}, {"solvers": ["cBE", "fBE"], "FullCel": True}


def scattering_points(count: int, seed: int) -> Iterator[Point]:
    """A third have a narrow resonance in omega."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        model = random_model(random, narrow=random.random() < 1 / 3)[1]
        yield _point(random, model)


def _random_species(random: np.random.Generator, rate: float) -> Scatterer:
    """A third leave the plasma near freeze-out, as quarks do."""
    mass = random.choice([0, _MASS * 10 ** random.uniform(-2.5, -0.3)], p=[0.25, 0.75])
    statistics = str(random.choice(["fermion", "boson", "classical"]))
    mediated = partial(_light_mediator, mass, _MASS * 10 ** random.uniform(-4, 0.5))
    species = _scatterer(mass, statistics, mediated if random.random() < 0.5 else _contact, rate)
    return replace(species, T_min=_MASS / 10 ** random.uniform(1, 2.3) * (random.random() < 1 / 3))


def mixed_bath_points(count: int, seed: int) -> Iterator[Point]:
    """Two to five species, whose rates differ by up to 10^4 and take over from each other."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        shares = 10 ** np.append(0, random.uniform(-4, 0, random.integers(1, 5)))
        model = _model([_random_species(random, rate) for rate in shares * 10 ** random.uniform(-0.5, 3)])
        yield _point(random, model)
