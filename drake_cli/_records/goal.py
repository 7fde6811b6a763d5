"""What a fit is asked for."""

from dataclasses import dataclass, field

ABUNDANCE = "Oh2_total"
TARGET_UNITS = {ABUNDANCE: "", "y": "", "T_kd": "GeV", "M_cut": "solar masses"}  # all that a fit can aim at


@dataclass(frozen=True)
class FitGoal:
    """Vary `key`, from `start` and within `bounds`, until `solver` gives `quantity` = `target`."""

    key: str
    solver: str
    target: float
    start: float
    bounds: tuple[float, float]
    quantity: str = field(default=ABUNDANCE, kw_only=True)

    @property
    def aim(self) -> str:
        """Such as "T_kd = 0.03 GeV"."""
        return f"{self.quantity} = {self.target:g} {TARGET_UNITS[self.quantity]}".rstrip()

    @property
    def symbol(self) -> str:
        """The quantity's name where its normalisation does not matter."""
        return "Oh2" if self.quantity == ABUNDANCE else self.quantity

    def __post_init__(self) -> None:
        if self.quantity not in TARGET_UNITS:
            raise ValueError(f"a fit cannot aim at {self.quantity!r}")
