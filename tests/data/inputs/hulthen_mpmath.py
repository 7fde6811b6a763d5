"""The Hulthen factor as printed, in mpmath so that it does not overflow.

It comes back complex, with no imaginary part.
"""

import mpmath as mp

gDM = 2


def sv_of_v(v, mDM, alpha, mA):
    ev, ep = mp.mpf(v) / (2 * alpha), mp.pi**2 / 6 * mA / (alpha * mDM)
    A = 2 * mp.pi * ev / ep
    return (
        mp.pi**2
        * alpha**2
        / mDM**2
        / ev
        * mp.sinh(A)
        / (mp.cosh(A) - mp.cos(2 * mp.pi * mp.sqrt(1 / ep - ev**2 / ep**2)))
    )
