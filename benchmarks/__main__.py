"""Runs each benchmark in a process of its own, so that none inherits another's memory or caches."""

import subprocess
import sys

for name in (
    "speed",
    "mechanisms",
    "schemes",
    "error_bar",
    "validation",
    "hidden_poles",
    "scattering",
    "exact_scattering",
    "plasma_dependence",
    "scan",
):
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
