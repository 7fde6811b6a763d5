"""Relic abundance beyond kinetic equilibrium."""
