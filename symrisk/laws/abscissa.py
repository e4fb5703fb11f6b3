"""Where E[exp(t*X)] of a claim law becomes infinite."""

import math
from collections.abc import Iterator

import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.symbols import listed
from symrisk.errors import PrecisionError, UnsupportedError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.laws.gamma import Gamma
from symrisk.laws.moved import Moved
from symrisk.laws.numerics import is_heavy
from symrisk.laws.parametric.inverse_gaussian import InverseGaussian
from symrisk.laws.segments import Elementary
from symrisk.laws.sums import Convolution
from symrisk.laws.tabulated import Tabulated
from symrisk.precision.exact import exact
from symrisk.results.nodes import DominantExponent

_RATE_DOUBT = 1e-12

End = tuple[sympy.Expr, bool | None]
"""A rate, and whether the mean is still finite at it; None for a rate that is a rounded double."""


def _ends(law: ClaimLaw) -> Iterator[End]:
    """A table cannot show where its law's mean ends, so it has no entry."""
    for cut in law.cuts:
        if cut.rate is not None and cut.rate < math.inf:
            yield exact(cut.rate, "the rate"), None
    for piece in law._pieces:
        if piece.end is None:
            yield from _of_density(piece.law)


def _of_density(law: ClaimLaw) -> Iterator[End]:
    if isinstance(law, Gamma):
        yield law.rate, False
    elif law.is_rational:
        yield -DominantExponent(law.rational_tail).explicit(), False
    elif law.density_ends[1] is not sympy.oo:
        return
    elif isinstance(law, Moved):
        yield from ((rate / law.factor, is_finite) for rate, is_finite in _of_density(law.law))
    elif isinstance(law, Convolution):
        yield from (*_ends(law.first), *_ends(law.second))
    elif law.parameters:
        raise UnsupportedError(
            f"to tell where E[exp(t*X)] is finite, {listed(law.parameters)} needs a number"
        )
    elif isinstance(law, InverseGaussian):
        yield law.shape / (2 * law.mean**2), True
    elif isinstance(law, Elementary):
        yield sympy.Min(*(-term.growth for term in law._terms)), False
    elif not isinstance(law, Tabulated) and law.tail_rate < math.inf:
        yield exact(law.tail_rate, "the rate"), None


def abscissa(law: ClaimLaw) -> sympy.Expr:
    """E[exp(t*X)] is infinite above it. Below it, ``NumericLaw.moment_rate`` may end sooner."""
    return sympy.S.Zero if is_heavy(law) else sympy.Min(*(rate for rate, _ in _ends(law)))


def may_be_finite_at_end(law: ClaimLaw, t: sympy.Expr) -> bool:
    """At the abscissa, of a light tail. A t within the rounding of that is refused."""
    end = abscissa(law)
    verdicts = [is_finite for rate, is_finite in _ends(law) if rate == end]
    is_rounded = None in verdicts and not (t - end).free_symbols
    if is_rounded and abs(DOUBLES.number(t / end) - 1) < _RATE_DOUBT:
        raise PrecisionError(
            f"cannot tell whether E[exp(t*X)] is finite at t = {shown(t)}, the tail's own rate"
        )
    return bool(verdicts) and False not in verdicts
