"""BLAS on one thread. Its products here are short, and beside busy processes its threads wait for
one another far longer than they compute."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any


@cache
def _controller() -> Any:
    import scipy.linalg.blas  # noqa: F401  SciPy has a BLAS of its own, which has to be loaded
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread(is_needed: bool = True) -> AbstractContextManager[object]:
    return _controller().limit(limits=1, user_api="blas") if is_needed else nullcontext()
