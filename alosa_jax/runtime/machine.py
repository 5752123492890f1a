"""What this machine offers, known without importing JAX."""

import os


def cores() -> int:
    """Count the cores that this process may use, which under a job scheduler may be fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
