"""Reference cases beyond the paper. Each TOML file here says where its figures come from."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from drake_cli import Result, Run, solve

FOLDER = Path(__file__).parent
LEAST_ERROR = 2e-5  # of a reference value: its convergence, and six printed digits
OTHER_QUANTITIES = 5  # the tolerance controls Oh2; the other quantities may miss by this many times as much


@dataclass(frozen=True)
class ReferenceCase:
    """`model` is a bundled name, or a path from the project's root. The expected values are by solver."""

    name: str
    topic: str
    model: str
    parameters: dict[str, Any]
    settings: dict[str, Any]
    Oh2: dict[str, float]
    error: float
    y: dict[str, float] = field(default_factory=dict)
    mean_p_over_T: dict[str, float] = field(default_factory=dict)
    Y_psi: dict[str, float] = field(default_factory=dict)

    def solve(self, **settings: object) -> Run:
        model = FOLDER.parents[1] / self.model if self.model.endswith(".py") else self.model
        return solve(model, self.parameters, self.settings | settings)

    def shortfalls(self, run: Run, tolerance: float) -> list[str]:
        """Each way in which the run misses the tolerance, or claims an error below its deviation."""
        return [
            f"{solver}: {shortfall}"
            for solver in self.Oh2
            for shortfall in self._shortfalls_of(solver, run.results.get(solver), tolerance)
        ]

    def _shortfalls_of(self, solver: str, result: Result | None, tolerance: float) -> list[str]:
        if result is None or result.Oh2 is None or result.Oh2_error is None:
            return ["no result"]
        found = []
        deviation, claimed = abs(result.Oh2 / self.Oh2[solver] - 1), result.Oh2_error / self.Oh2[solver]
        if not deviation <= min(tolerance, claimed + max(LEAST_ERROR, self.error)):
            found.append(f"Oh2 is off by {deviation:.1e}, and claims {claimed:.1e}")
        if not claimed <= tolerance:
            found.append(f"the claimed error of {claimed:.1e} exceeds the tolerance")
        for name, value, expected in (
            ("y", result.y, self.y),
            ("mean_p_over_T", result.mean_p_over_T, self.mean_p_over_T),
            ("Y_psi", result.Y_partners.get("psi"), self.Y_psi),
        ):
            if solver not in expected:
                continue
            if value is None or not abs(value / expected[solver] - 1) <= OTHER_QUANTITIES * tolerance:
                found.append(f"{name} is {value}, not {expected[solver]}")
        return found


REFERENCE_CASES = {
    entry["name"]: ReferenceCase(topic=file.stem, **entry)
    for file in sorted(FOLDER.glob("*.toml"))
    for entry in tomllib.loads(file.read_text())["case"]
}
