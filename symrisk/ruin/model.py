"""The classical surplus model."""

import math
from functools import cached_property
from typing import Any

import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import ParameterError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.laws.checks import exactly_one
from symrisk.laws.mixtures import claim_law
from symrisk.precision.accuracy import Accuracy
from symrisk.precision.exact import Number, as_list, exact, nonnegative, positive
from symrisk.precision.refine import checked_digits, possible_signs
from symrisk.results.solution import Solution
from symrisk.ruin.approximations.comparison import Comparison
from symrisk.ruin.approximations.fits import RuinApproximation
from symrisk.ruin.capital import RequiredCapital
from symrisk.ruin.gerber_shiu import gerber_shiu, ruin_by
from symrisk.ruin.horizon.quantity import FiniteTimeRuin
from symrisk.ruin.lundberg import AdjustmentCoefficient, LundbergBound
from symrisk.ruin.probability import RuinProbability
from symrisk.ruin.scale_function import Scale
from symrisk.ruin.severity import DeficitTail, SurplusTail
from symrisk.ruin.time_moments import RuinTimeMoment
from symrisk.surplus.choice import scale_of
from symrisk.surplus.generator import written_generator
from symrisk.surplus.process import Surplus, SurplusQuantity
from symrisk.surplus.scale import ScaleFunction


class CramerLundberg(Surplus):
    """The surplus ``u + premium*t - (claims up to t)``, with Poisson arrivals at ``intensity``.

    Ruin is the first time that the surplus is below 0.

    Args:
        claims: The law of one claim, or anything that ``law`` converts to one.
        intensity: The mean number of claims in a unit of time.
        premium: The income in a unit of time. Give either this or ``loading``.
        loading: Stands for ``premium = (1 + loading) * intensity * claims.mean``.
        interest: The force of interest that the surplus earns.
        volatility: The multiple of a Brownian motion that is added to the surplus.

    >>> sr.CramerLundberg(sr.Erlang(shape=2, rate=2), loading=0.5)
    CramerLundberg(Erlang(shape=2, rate=2), intensity=1, premium='3/2')
    """

    _fields = ("claims", "intensity", "premium", "interest", "volatility")
    _positional = 1

    def __init__(
        self,
        claims: ClaimLaw,
        *,
        intensity: Number = 1,
        premium: Number = None,
        loading: Number = None,
        interest: Number = 0,
        volatility: Number = 0,
    ) -> None:
        claims = claim_law(claims, "claims")
        self._set(
            claims=claims,
            intensity=positive(intensity, "intensity"),
            interest=nonnegative(interest, "interest"),
            volatility=nonnegative(volatility, "volatility"),
        )
        if claims.mean == 0:
            raise ParameterError(f"claims must not all be 0, got {shown(claims)}")
        if exactly_one(premium=premium, loading=loading) == "loading":
            factor = 1 + exact(loading, "loading")
            if 1 not in possible_signs(factor):
                raise ParameterError(f"loading must be above -1, got {shown(factor - 1)}")
            if claims.mean is sympy.oo:
                raise ParameterError(f"{shown(claims)} has an infinite mean, so give premium=")
            premium = sympy.Mul(factor, self.intensity, claims.mean)
        is_unpaid = exact(premium, "premium") == 0 and self.interest == 0
        self._set(premium=sympy.S.Zero if is_unpaid else positive(premium, "premium"))

    def _arguments(self) -> dict[str, Any]:
        arguments = super()._arguments().items()
        return {name: value for name, value in arguments if value != 0 or name == "premium"}

    @cached_property
    def accuracy(self) -> Accuracy | None:
        """A small loading magnifies the error in the mean of a tabulated law."""
        own = super().accuracy
        if own is None or self.parameters or self.claims.mean is sympy.oo:
            return own
        gap = abs(DOUBLES.number(self.premium / self.expected_claims) - 1)
        return own._replace(digits=min(own.digits, own.digits + 2 + math.log10(gap + 1e-17)))

    def scale(self, discount: sympy.Expr = sympy.S.Zero) -> ScaleFunction:
        return scale_of(self, discount)

    def probability(self, survival: bool, method: str = "auto") -> SurplusQuantity:
        return RuinProbability(model=self, survival=survival, method=method)

    def generator(self, unknown: sympy.Expr, *, below: Number = 0) -> sympy.Expr:
        """The operator of the model, applied to a function g(x), as SymPy for ``solve``.

        Args:
            unknown: The function at its variable, as in ``g(x)``.
            below: What g is worth under 0, as an expression in x.

        Returns:
            A SymPy expression in g, its derivatives and an integral.

        >>> g, x = sympy.Function("g"), sympy.Symbol("x")
        >>> sr.CramerLundberg(sr.Exponential(rate=1), premium=2).generator(g(x), below=1)
        -g(x) + 2*Derivative(g(x), x) + Integral(g(x - y)*exp(-y), (y, 0, x)) + exp(-x)
        """
        return written_generator(self, unknown, below)

    def ruin_probability(self, *, method: str = "auto", cause: str | None = None) -> Solution:
        """psi(u), the probability that ruin ever happens from the capital u.

        It is 1 for negative capital, and without interest where the premium does not exceed the
        expected claims.

        Args:
            method: ``"roots"`` sums over the roots of the characteristic polynomial, and
                ``"matrix"`` takes the tail of the phase-type law of the largest loss. ``"auto"`` is
                ``"roots"``.
            cause: With a volatility, count only ruin by a ``"claim"`` or by ``"oscillation"``.

        Returns:
            A ``Solution`` in the capital u.

        >>> lam, beta, c = sympy.symbols("lambda beta c", positive=True)
        >>> model = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium=c)
        >>> model.ruin_probability()
        psi(u) = lambda*exp(-u*(beta - lambda/c))/(beta*c) if c > lambda/beta
        psi(u) = 1 otherwise
        """
        return Solution(self.probability(False, method) if cause is None else ruin_by(self, cause))

    def survival_probability(self, *, method: str = "auto") -> Solution:
        """phi(u) = 1 - psi(u), to full relative accuracy also where it is tiny.

        Args:
            method: As for ``ruin_probability``.

        Returns:
            A ``Solution`` in the capital u.

        >>> sr.CramerLundberg(sr.Exponential(rate=1), premium=2).survival_probability()
        phi(u) = 1 - exp(-u/2)/2
        """
        return Solution(self.probability(True, method))

    def finite_time_ruin_probability(self) -> Solution:
        """psi(u, t), the probability of ruin up to the time t, for any law and any premium.

        Exponential claims have a closed form; docs/any-law.md has the digits of the others. With a
        volatility, claims need a rational transform.

        Returns:
            A ``Solution`` in the capital u and the horizon t.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=1.1)
        >>> model.finite_time_ruin_probability()(10, 10, digits=30)
        0.0319030240904918535106628865111
        """
        return Solution(FiniteTimeRuin(model=self))

    def approximation(self, name: str) -> Solution:
        """An approximation of psi(u); docs/ruin.md has the formulas.

        Args:
            name: ``"cramer_lundberg"``, ``"de_vylder"``, ``"beekman_bowers"``, ``"diffusion"``,
                ``"subexponential"``, ``"seal"`` or ``"kremer"``. The last two warn where they are
                off by more than a tenth.

        Returns:
            A ``Solution`` in the capital u.

        >>> model = sr.CramerLundberg(sr.Lomax(shape=2, scale=1), premium=1.1)
        >>> model.approximation("subexponential").expr
        10/(u + 1)
        """
        return Solution(RuinApproximation(model=self, kind=name))

    def compare_approximations(self, at: Any, *, digits: int = 6) -> Comparison:
        """Every approximation that applies, beside psi, at one capital or several.

        Args:
            at: A capital, or a sequence of them.
            digits: The significant digits of each value.

        Returns:
            A ``Comparison``, with a row for each capital and method.

        >>> model = sr.CramerLundberg(sr.Lomax(shape=2, scale=1), premium=1.1)
        >>> model.compare_approximations(1000, digits=3)
        u     method          value    relative error
        1000  exact           0.0113   0
        1000  subexponential  0.00999  -0.119
        ...
        """
        is_one = isinstance(at, str) or not hasattr(at, "__iter__")
        capitals = [exact(u, "u") for u in ([at] if is_one else as_list(at, "at"))]
        return Comparison(self, capitals, checked_digits(digits))

    def adjustment_coefficient(self) -> Solution:
        """R, the positive solution of ``intensity + premium*R = intensity * E[exp(R*X)]``.

        It exists only where the premium exceeds the expected claims.

        Returns:
            A ``Solution`` without variables; call it for the number.

        >>> R = sr.CramerLundberg(sr.Erlang(shape=2, rate=1), premium=3).adjustment_coefficient()
        >>> R.expr, R(digits=20)
        (5/6 - sqrt(13)/6, 0.23240812075600178448)
        """
        return Solution(AdjustmentCoefficient(model=self))

    def lundberg_bound(self) -> Solution:
        """The upper bound ``exp(-R*u)`` of psi(u); 1 where ruin is certain.

        Returns:
            A ``Solution`` in the capital u.

        >>> sr.CramerLundberg(sr.Exponential(rate=1), premium=2).lundberg_bound().expr
        exp(-u/2)
        """
        return Solution(LundbergBound(model=self))

    def required_capital(self, probability: Number) -> Solution:
        """The least capital u >= 0 with ``psi(u) <= probability``.

        Args:
            probability: The ruin probability to accept, between 0 and 1.

        Returns:
            A ``Solution`` without variables; call it for the number.

        >>> model = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium="3/2")
        >>> capital = model.required_capital(0.005)
        >>> model.ruin_probability()(capital, digits=20)
        0.0050000000000000000000
        """
        return Solution(RequiredCapital(model=self, probability=probability))

    def scale_function(self, *, discount: Number = 0) -> Solution:
        """W(x), whose Laplace transform is ``1/(kappa(s) - discount)``; 0 for negative x.

        Here ``kappa(s) = premium*s - intensity + intensity*E[exp(-s*X)]``. Any premium will do.
        With interest, W is the solution of the same equation that starts at ``1/premium``.

        Args:
            discount: The force of interest at which the future is discounted.

        Returns:
            A ``Solution`` in x.

        >>> sr.CramerLundberg(sr.Exponential(rate=1), premium=1).scale_function()
        W(x) = x + 1
        """
        return Solution(Scale(model=self, discount=discount))

    def gerber_shiu(
        self, *, discount: Number = 0, penalty: object = 1, oscillation: Number = None
    ) -> Solution:
        """m(u) = E[exp(-discount*T) * penalty], counting 0 where the time T of ruin is infinite.

        Any claim law will do.

        Args:
            discount: The force of interest at which the future is discounted.
            penalty: A constant, ``"deficit"``, an expression in the deficit ``y``, or a function of
                SymPy symbols, which are the deficit, or the surplus before ruin and the deficit. It
                may hold ``Piecewise`` and ``Heaviside``.
            oscillation: With a volatility, the penalty for creeping to 0; by default the penalty at
                0.

        Returns:
            A ``Solution`` in the capital u.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> model.gerber_shiu(penalty=lambda y: y**2)
        m(u) = exp(-u/2)
        >>> model.gerber_shiu(penalty=lambda x, y: x * y)
        m(u) = 3*exp(-u/2)/2 - exp(-u)
        """
        return Solution(gerber_shiu(self, discount, penalty, oscillation))

    def ruin_time_moment(self, k: Number = 1) -> Solution:
        """E[T**k given ruin], for the time T of ruin from the capital u; ``oo`` if it is infinite.

        Args:
            k: The order, a whole number.

        Returns:
            A ``Solution`` in the capital u.

        >>> sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_time_moment(1)
        M_1(u) = u/2 + 1
        """
        return Solution(RuinTimeMoment(model=self, k=k))

    def deficit_tail(self, discount: Number = 0) -> Solution:
        """E[exp(-discount*T); the deficit at ruin exceeds y], as a function of (u, y).

        Args:
            discount: The force of interest at which the future is discounted.

        Returns:
            A ``Solution`` in the capital u and the deficit y.

        >>> sr.CramerLundberg(sr.Exponential(rate=1), premium=2).deficit_tail().expr
        exp(-u/2)*exp(-y)/2
        """
        return Solution(DeficitTail(model=self, discount=nonnegative(discount, "discount")))

    def surplus_tail(self, discount: Number = 0) -> Solution:
        """E[exp(-discount*T); the surplus just before ruin exceeds x], as a function of (u, x).

        Args:
            discount: The force of interest at which the future is discounted.

        Returns:
            A ``Solution`` in the capital u and the surplus x.

        >>> sr.CramerLundberg(sr.Exponential(rate=1), premium=2).surplus_tail()(0, 1)
        0.183939720585721
        """
        return Solution(SurplusTail(model=self, discount=nonnegative(discount, "discount")))
