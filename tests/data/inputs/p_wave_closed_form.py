"""A p-wave cross-section in closed form. Its terms cancel at threshold, where round-off turns it negative."""

from numpy import log, pi, sqrt

gDM = 2


def gam(x):
    return 1e-7 / x**6


def sv(s, mDM, y):
    m, r = mDM, sqrt(s * (s - 4 * mDM**2))
    bracket = (s**2 + 16 * m**2 * s - 32 * m**4) * log((s + r) / (s - r)) - 2 * r * (s + 8 * m**2)
    return y**4 / (32 * pi * s**2 * (s - 4 * m**2)) * bracket * r / (s - 2 * m**2)
