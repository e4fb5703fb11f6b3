"""``law``: one of ours from what a user has."""

from collections.abc import Mapping
from typing import Any

import sympy

from symrisk.algebra.calls import explained_function
from symrisk.errors import ParameterError, shown
from symrisk.frames import frame_of
from symrisk.laws.base import ClaimLaw, Law
from symrisk.laws.discrete import Discrete, Empirical


def _is_from(thing: object, package: str) -> bool:
    """Asked by name, since those packages are slow to import."""
    return any(kind.__module__.startswith(package) for kind in type(thing).__mro__)


def is_foreign(thing: object) -> bool:
    """Whether it is a law of SciPy's or a random variable of SymPy's."""
    if isinstance(thing, sympy.Expr):
        return any(_is_from(part, "sympy.stats") for part in sympy.preorder_traversal(thing))
    return _is_from(thing, "scipy.stats")


def _converted(thing: object) -> Law | None:
    # These two modules build on all the laws, which in turn convert their arguments here.
    from symrisk.laws.from_scipy import from_scipy
    from symrisk.laws.from_sympy import from_sympy

    if isinstance(thing, Law):
        return thing
    if is_foreign(thing):
        return from_sympy(thing) if isinstance(thing, sympy.Expr) else from_scipy(thing)
    if hasattr(thing, "as_count"):
        return thing.as_count()
    if isinstance(thing, Mapping) and frame_of(thing) is None:
        return Discrete(thing)
    if hasattr(thing, "cdf") and hasattr(thing, "model"):  # a total's distribution is no data
        return None
    is_data = hasattr(thing, "__iter__") and not isinstance(thing, str | bytes)
    return Empirical(thing) if is_data or frame_of(thing) is not None else None


def _refusal(name: str, kind: str, value: object) -> ParameterError:
    hint = "; sr.parse reads a law from text" if isinstance(value, str) else ""
    hint = "; sr.Density takes a density" if getattr(value, "free_symbols", None) else hint
    return ParameterError(f"{name} must be {kind}, got {shown(value)}{hint}")


@explained_function
def law(thing: object) -> Any:
    """The law of a frozen ``scipy.stats`` distribution, a ``sympy.stats`` variable, or data.

    A family that symrisk has converts exactly, with ``loc`` and ``scale``. Any other of SciPy's is
    tabulated, and its results are estimated to at most 11 digits. A list, an array or a Series
    gives an ``Empirical`` law, a mapping a ``Discrete`` one, and a ``Compound`` of counts a count.
    Models call this on their claims and counts.

    Args:
        thing: The distribution, the variable or the data.

    Returns:
        A law of claim sizes or of counts.

    >>> from scipy import stats
    >>> sr.law(stats.gamma(2.5, scale=4)), sr.law(stats.lomax(3, loc=1))
    (Gamma(shape='5/2', rate='1/4'), Lomax(shape=3, scale=1) + 1)
    >>> sr.law(stats.halfnorm()).mean
    Estimated(0.7978845608)
    """
    if (found := _converted(thing)) is None:
        raise _refusal("a law's source", "a law of scipy.stats or sympy.stats, or losses", thing)
    return found


def claim_law(value: object, name: str) -> ClaimLaw:
    if (found := value if isinstance(value, Law) else _converted(value)) is None:
        raise _refusal(name, "a law of claim sizes such as Exponential(rate=1)", value)
    return found._as_claims()
