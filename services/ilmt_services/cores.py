"""How the machine's cores are shared out."""

import os

# Only the transforms run in threads, so more would add memory and little speed.
_MOST_THREADS = 4


def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return allowed or 1


def threads_for_one_frame() -> int:
    return min(usable_cores(), _MOST_THREADS)


def keep_blas_to_one_thread() -> None:
    """Call this before numpy is loaded. BLAS's idle threads spin on the other workers' cores."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
