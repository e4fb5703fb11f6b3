"""Arguments that the simulation and the solvers share."""

import numpy as np

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import ParameterError, shown
from symrisk.laws.checks import Reader
from symrisk.precision.exact import Number, exact

Seed = int | np.integer | np.random.SeedSequence | np.random.Generator | None


def real(value: Number, name: str, read: Reader = exact) -> float:
    number = read(value, name)
    if number.free_symbols:
        raise ParameterError(f"{name} must be a number, got {shown(number)}")
    result = float(DOUBLES.number(number))
    if not np.isfinite(result):
        raise ParameterError(f"{name} must fit a float, got {shown(number)}")
    return result


def entropy(seed: Seed) -> int:
    """The whole number from which all streams derive; drawn if there is no seed."""
    if seed is None or isinstance(seed, np.random.SeedSequence | np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise ParameterError(
            f"seed must be a nonnegative integer or a NumPy generator, got {shown(seed)}"
        )
    return int(seed)


def stream(seed: int, *place: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed, spawn_key=place)
