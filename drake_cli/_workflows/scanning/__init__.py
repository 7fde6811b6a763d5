"""The parts of a scan: its plan, the work on one point, and the workers, local or on a cluster."""
