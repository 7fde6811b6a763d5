"""Annihilation and scattering rates of a model at one parameter point."""
