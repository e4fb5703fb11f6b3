"""A phase-type law that stands in for data, or for another law."""

from functools import cached_property

import numpy as np
import scipy
import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.symbols import listed
from symrisk.errors import ParameterError, shown
from symrisk.fitting.erlangs import Erlangs, classes_of_data, classes_of_law, fitted_erlangs
from symrisk.fitting.parametric import rounded
from symrisk.fitting.result import Fit, few_digits
from symrisk.fitting.sample import Points, Sample
from symrisk.laws.base import ClaimLaw
from symrisk.laws.gamma import Erlang
from symrisk.laws.mixtures import ExponentialMixture, Mixture
from symrisk.laws.numerics import numeric_law
from symrisk.laws.phase_type import PhaseType
from symrisk.precision.doubles import Array
from symrisk.precision.exact import whole_number
from symrisk.precision.rounding import decimal_text
from symrisk.precision.summary import Cells

Component = tuple[sympy.Rational, int, sympy.Rational]
_MEAN_DIGITS = 15


def _exact_mean(source: Sample | ClaimLaw) -> sympy.Rational:
    """Exact where that is a short fraction, and else to 15 digits."""
    if isinstance(source, Sample):
        return rounded(source.known.total(source.known.x), _MEAN_DIGITS - 1) / source.size
    if source.mean.is_Rational and source.mean.q < 10**_MEAN_DIGITS:
        return source.mean
    return rounded(DOUBLES.number(source.mean), _MEAN_DIGITS)


def _components(law: Erlangs, mean: sympy.Rational, digits: int) -> list[Component]:
    """Rounded; the largest weight makes up the total mass, and one scale the mean."""
    by_law: dict[tuple[int, sympy.Rational], float] = {}
    for i in np.argsort(law.shapes * law.scales):
        key = int(law.shapes[i]), rounded(law.scales[i], digits)
        by_law[key] = by_law.get(key, 0) + law.weights[i]
    weights = [rounded(weight, digits) for weight in by_law.values()]
    shapes, scales = map(list, zip(*by_law, strict=True))
    weights[weights.index(max(weights))] += 1 - sum(weights)
    parts = [w * k * scale for w, k, scale in zip(weights, shapes, scales, strict=True)]
    scales[parts.index(max(parts))] *= 1 + (mean - sum(parts)) / max(parts)
    return list(zip(weights, shapes, scales, strict=True))


def _require_fit(source: Sample | ClaimLaw) -> None:
    if isinstance(source, Sample):
        has_zeros = not source.known.least
        if not source.is_complete:
            raise ParameterError(
                "a phase-type fit keeps the mean, which truncated or censored data do not show; "
                "fit a family first, and then the phases to its law"
            )
    elif source.parameters:
        raise ParameterError(f"a fit needs numbers for {listed(source.parameters)}; use subs")
    elif source.mean is sympy.oo:
        raise ParameterError(
            f"{shown(source)} has an infinite mean, which no phase-type law can keep; "
            "cap it with Layer(law, limit=) first"
        )
    else:
        has_zeros = 0 in numeric_law(source).atom_arrays[0][:1]
    if has_zeros:
        raise ParameterError(
            "a phase-type law has no claims of size 0; leave them out, and count fewer claims"
        )


class PhaseTypeFit(Fit):
    """A ``Fit`` by a mixture of Erlang laws, with the source's mean.

    ``law`` is a ``PhaseType``. ``mixture`` is the same law in short, and ``text`` spells that.

    Args:
        source: The data or the law, as ``fit`` passes them; call that to build one.
        phases: The most that it may use.
        has_shapes: Whether the components are Erlang laws, and not only exponentials.
        digits: The significant digits of the parameters.

    >>> fitted = sr.fit(sr.Lomax(shape=3, scale=2), sr.PhaseType, phases=8)
    >>> fitted.law.mean, fitted.phases <= 8, fitted.stop_loss_error < 0.001
    (1, True, True)
    """

    def __init__(
        self, source: Sample | ClaimLaw, phases: object, has_shapes: bool, digits: int
    ) -> None:
        most = whole_number(phases, "phases", 1)
        limits.require_within(most, limits.ORDER, "the number of phases")
        _require_fit(source)
        self._sample = source if isinstance(source, Sample) else None
        self._classes = (
            classes_of_data(source.known) if isinstance(source, Sample) else classes_of_law(source)
        )
        self.size, self.digits = self._sample.size if self._sample else None, digits
        self.name, self._has_shapes = (
            "PhaseType" if has_shapes else "ExponentialMixture",
            has_shapes,
        )
        found = fitted_erlangs(self._classes, most, has_shapes)
        self._components = _components(found, _exact_mean(source), max(digits, 2))
        self._erlangs = Erlangs(*np.array(self._components, dtype=float).T)
        self.parameter_count = (2 + has_shapes) * len(self._components) - 1

    @property
    def phases(self) -> int:
        """How many it uses, which may be fewer than it was allowed.

        >>> sr.fit([1, 2, 3, 40], sr.ExponentialMixture, phases=2).phases
        2
        """
        return sum(shape for _, shape, _ in self._components)

    @cached_property
    def mixture(self) -> ClaimLaw:
        """The law as a mixture of Erlang laws, or of exponentials.

        >>> sr.fit([1, 2, 3, 40], sr.ExponentialMixture, phases=2).mixture.mean
        23/2
        """
        weights, _, scales = zip(*self._components, strict=True)
        if not self._has_shapes:
            return ExponentialMixture(weights=weights, scales=scales)
        parts = [Erlang(shape=shape, scale=scale) for _, shape, scale in self._components]
        return Mixture(weights=weights, components=parts)

    @cached_property
    def law(self) -> ClaimLaw:
        return PhaseType(**self.mixture.phases()._asdict()) if self._has_shapes else self.mixture

    @property
    def text(self) -> str:
        def listing(words: list[str]) -> str:
            return f"[{', '.join(words)}]"

        weights = listing([decimal_text(weight) for weight, _, _ in self._components])
        if not self._has_shapes:
            scales = listing([decimal_text(scale) for _, _, scale in self._components])
            return f"ExponentialMixture(weights={weights}, scales={scales})"
        parts = [f"Erlang(shape={k}, scale={decimal_text(s)})" for _, k, s in self._components]
        return f"Mixture(weights={weights}, components={listing(parts)})"

    @cached_property
    def log_likelihood(self) -> float:
        points = self._sample.known if self._sample else Points(*self._classes[:2])
        terms = self._erlangs.log_terms
        return points.sum_of(lambda at: scipy.special.logsumexp(terms(at.x, at.log), axis=0))

    @cached_property
    def stop_loss_error(self) -> float:
        """The largest error of E[max(X - d, 0)] over d, in units of the mean.

        Divided by the loading, it bounds the error of every ruin probability.

        >>> round(sr.fit([1, 2, 3, 40], sr.ExponentialMixture, phases=2).stop_loss_error, 2)
        0.27
        """
        return self._erlangs.stop_loss_error(self._classes)

    @cached_property
    def observed(self) -> tuple[Array, Array, Array]:
        if self._sample is None:
            return self._classes.ends, self._classes.tail, self._classes.tail
        x, tail = self._sample.tail(is_counts=False)
        return x, np.r_[1, tail[:-1]], tail

    def fitted_tail(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.concatenate([x[:0], *(self._erlangs.tail(at.x) for at in Points(x).blocks)])

    def _details(self) -> list[str | Cells]:
        error = few_digits(self.stop_loss_error, 3)
        return [
            "",
            f"{self.phases} phase{'s' * (self.phases != 1)}; stop-loss premiums are off by up to "
            f"{error} of the mean",
            "",
        ]
