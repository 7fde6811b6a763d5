"""How the entries of `RateCurves.over_H` are shown."""

RATES_OF_THEIR_OWN = ("annihilation", "elastic scattering")  # they are shown through `sv` and `gamma`


def rate_name(process: str) -> str:
    """A decay's rate is stored per daughter particle, so it is that of the inverse decay."""
    return f"inverse {process}" if process.startswith("decay") else process
