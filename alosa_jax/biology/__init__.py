"""The life cycle of a river herring, in pure JAX: the run, per-recruit sums and equilibrium."""
