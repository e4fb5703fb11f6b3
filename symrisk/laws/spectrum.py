"""How much of a claim law is left at each frequency, and where it sits.

A kink, a point mass or a narrow peak at d keeps a part of size ``|f(omega)|`` at the place d, and
sums of claims repeat it at the multiples of d. Those are the ripples that an inversion must not
smooth away. What a smooth part keeps at a high frequency sits at 0, where it does no harm. The
place of a part is its group delay, -d/ds log|f(s)|, so no law has to say whether it is peaked.

With the envelope E(omega) = sum(size * exp(theta*place)), Chernoff's bound says how much of a sum
of claims has that frequency near x: at most exp(-theta*x) times its transform with E in the place
of the claims' own. This is a heuristic, since each part is taken to be a point.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.base import ClaimLaw
from symrisk.laws.mixtures import Mixture
from symrisk.laws.numerics import NumericLaw, Term, grouped
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.doubles import Array

_PER_OCTAVE, _OCTAVES = 4, 20
_ATOM_GROUPS = 256
_BROAD = sympy.Rational(5, 4)  # E[X**2]/E[X]**2 of Erlang(4), whose ripples any cut still sees
# Trial values of theta*x, in units of minus the logarithm of the tolerance.
_TILTS = np.r_[0, np.geomspace(0.01, 1, 10), 1.03, 1.1, 1.25, np.geomspace(1.5, 100, 8)]
_BITS = 64
_BEAT = 0.3  # the logarithm of what the frequencies that are looked at may miss of a peak
_CELLS, _MOST_SUMMED = 1_024, 24
_MOST_PLAIN_PHASES = 4  # more can hide a narrow part in a wide law

Envelope = Callable[[Array], Array]
"""From values of theta to E, with a row for each of them and a column for each frequency."""


def _is_broad(law: ClaimLaw, is_tilted: bool) -> bool:
    if is_tilted and math.isinf(law.tail_rate):
        return False  # tilting makes a tail that is lighter than exponential narrower
    second = law._moment(2)
    is_wide = second is sympy.oo or DOUBLES.number(second / law.mean**2) >= _BROAD
    order = law.rational_transform.denominator.degree if is_wide and law.is_rational else 0
    return bool(is_wide and order <= _MOST_PLAIN_PHASES)


def _separate(term: Term) -> list[Term]:
    """A mixture's components, whose sum would beat between the frequencies that are looked at."""
    if not isinstance(term.law, Mixture):
        return [term]
    return [
        part
        for weight, law in term.law._terms
        for _, transform in law._delayed_transforms(term.start)
        for part in _separate(Term(term.weight * weight, transform, law, term.start))
    ]


@dataclass(eq=False)
class Spectrum:
    """Of a law along the line Re s = ``abscissa``. Delays above ``kinks_up_to`` count as 0."""

    law: NumericLaw
    abscissa: float = 0.0
    kinks_up_to: float = math.inf

    @cached_property
    def _terms(self) -> list[tuple[float, Term]]:
        terms = self.law.density_terms
        return [(DOUBLES.number(delay), part) for delay, term in terms for part in _separate(term)]

    @cached_property
    def reach(self) -> float:
        """The furthest place of any ripple's source; 0 if the law has none."""
        kinks = np.r_[self.law.atom_arrays[0], [delay for delay, _ in self._terms]]
        kinks = np.concatenate([kinks, *(d + term.hidden_kinks for d, term in self._terms)])
        places = [kinks[kinks <= self.kinks_up_to].max(initial=0)]
        for law in {term.law for _, term in self._terms if term.law is not None}:
            if not _is_broad(law, self.abscissa < 0):
                places.append(DOUBLES.number(law.mean))
        return float(max(places, default=0))

    def _atoms(self) -> tuple[Array, Array]:
        """The logarithms of sizes, and places; neighbours are taken together, at their mean."""
        points, masses = self.law.atom_arrays
        places, masses = grouped(points, masses, _ATOM_GROUPS)
        return np.log(masses) - self.abscissa * places, places * (places <= self.kinks_up_to)

    def sums_near(self, x: float) -> Array:
        """For each n, the size of the sums of n atoms that come near x; the last is for all more.

        Where a few large atoms reach x, this is far sharper than Chernoff's bound.
        """
        points, masses = self.law.atom_arrays
        inside = points <= x
        tilted = masses[inside] * np.exp(np.minimum(-self.abscissa * points[inside], 600))
        single = np.bincount((points[inside] / x * _CELLS).astype(int), tilted, _CELLS + 2)
        sizes, sums = [0.0], single
        for n in range(1, _MOST_SUMMED):
            sizes.append(sums[_CELLS - n :].sum())
            sums = np.convolve(sums, single)[: _CELLS + 2]
        return np.r_[sizes, 2 * single.sum() ** _MOST_SUMMED]

    def envelope(self, frequencies: Array) -> Envelope:
        logs, places = (np.outer(part, np.ones_like(frequencies)) for part in self._atoms())
        with working_precision(_BITS), aiming_at(_BITS, guides=True):
            for delay, term in self._terms:
                log, lag = term.size_and_lag(self.abscissa, frequencies)
                if (hidden := term.hidden_kinks).size:
                    # Kinks beat, so their peaks from here on are put at the last that counts.
                    rough = term.size_and_lag(self.abscissa, frequencies, hidden[0])[0]
                    peaks = np.maximum.accumulate(np.array([log, rough])[:, ::-1], 1)[:, ::-1]
                    last = (delay + hidden)[delay + hidden <= self.kinks_up_to].max(initial=0)
                    logs = np.vstack([logs, peaks.min(axis=0) + _BEAT - self.abscissa * delay])
                    places = np.vstack([places, np.full_like(lag, last)])
                    lag = np.minimum(lag, min(hidden[-1], self.kinks_up_to))
                logs = np.vstack([logs, log - self.abscissa * delay])
                places = np.vstack([places, lag + delay * (delay <= self.kinks_up_to)])

        return lambda thetas: np.exp(logs + thetas[:, None, None] * places).sum(axis=1)


class Ripples:
    """The highest frequency of a function that is built from the claims of some laws."""

    def __init__(self, spectra: list[Spectrum]) -> None:
        self._spectra = spectra

    @cached_property
    def frequencies(self) -> Array:
        """From a quarter of the slowest ripple's; anything lower is the function's smooth part."""
        reach = max((spectrum.reach for spectrum in self._spectra), default=0)
        steps = np.arange(_PER_OCTAVE * _OCTAVES if reach else 0)
        return math.pi / (2 * (reach or 1)) * 2.0 ** (steps / _PER_OCTAVE)

    @cached_property
    def _envelopes(self) -> list[Envelope]:
        return [spectrum.envelope(self.frequencies) for spectrum in self._spectra]

    def highest(
        self, x: float, bits: float, log_gain: Callable[..., Array], known: Array | float = math.inf
    ) -> float:
        """``log_gain`` bounds the logarithm of the function's transform, given the envelopes.

        ``known`` is another bound on what each frequency has near x.

        A frequency is quiet if, for one of the trial thetas, Chernoff's bound is below
        ``2**-bits``. The answer is the first above all that are not, and infinite if the last is
        not quiet.
        """
        if not self.frequencies.size:
            return 0.0
        loss = max(bits, 1) * math.log(2)
        thetas = loss * _TILTS / x
        with np.errstate(all="ignore"):
            gains = log_gain(*(envelope(thetas) for envelope in self._envelopes))
            is_quiet = (gains - x * thetas[:, None] < -loss).any(axis=0) | (np.log(known) < -loss)
        loud = np.flatnonzero(~is_quiet)
        if not loud.size:
            return 0.0
        return math.inf if not is_quiet[-1] else float(self.frequencies[loud[-1] + 1])
