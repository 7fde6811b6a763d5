"""Storing results: HDF5 files, the journal of a scan, and exports for other programs."""
