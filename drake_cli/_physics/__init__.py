"""The plasma, the expansion and the Maxwellian gas. Nothing here depends on a model."""
