"""The horizontal dividend barrier."""

from symrisk import limits
from symrisk.dividends.horizontal.level import OptimalLevel
from symrisk.dividends.horizontal.moments import DividendMoment, MeanRuinTime
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.dividends.horizontal.renewal import RenewalBarrierValue
from symrisk.dividends.horizontal.values import BarrierValue
from symrisk.errors import UnsupportedError
from symrisk.laws.base import checked_order
from symrisk.precision.exact import Number, positive
from symrisk.results.solution import Solution
from symrisk.ruin.model import CramerLundberg
from symrisk.ruin.renewal_arrivals import SparreAndersen
from symrisk.surplus.process import Surplus


class HorizontalBarrier(BarrierProblem):
    """All surplus above the level b is paid out, until ruin; payments are discounted.

    Values are functions of the capital x and the level b. Capital above the barrier is paid at
    once.

    Args:
        model: A ``CramerLundberg`` model, which may earn interest and needs no positive loading, or
            a ``SparreAndersen`` one, whose first wait starts at the time 0.
        discount: The force of interest at which the future is discounted.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), intensity=50, premium=62.5)
    >>> sr.HorizontalBarrier(model, discount=0.1).optimal_level()(digits=30)
    29.5458589900970340990392090655
    """

    def __init__(self, model: Surplus | SparreAndersen, *, discount: Number) -> None:
        if isinstance(model, SparreAndersen):
            self._set(model=model, discount=positive(discount, "discount"))
        else:
            super().__init__(model, discount=discount)

    def _value(self, kind: str) -> Solution:
        value = BarrierValue if isinstance(self.model, Surplus) else RenewalBarrierValue
        return Solution(value(barrier=self, kind=kind))

    def dividends(self) -> Solution:
        """V(x, b) = h(x)/h'(b), the expected discounted dividends; h is the scale function.

        Returns:
            A ``Solution`` in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.HorizontalBarrier(model, discount=1).dividends()(0, 0)
        1.00000000000000
        """
        return self._value("dividends")

    def deficit(self) -> Solution:
        """R(x, b) = E[exp(-discount*T) * deficit], for the time T of ruin.

        Returns:
            A ``Solution`` in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=2), premium=2)
        >>> sr.HorizontalBarrier(model, discount=1).deficit()(0, 0)
        0.250000000000000
        """
        return self._value("deficit")

    def ruin_time_transform(self) -> Solution:
        """L(x, b) = E[exp(-discount*T)].

        Returns:
            A ``Solution`` in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=2), premium=2)
        >>> sr.HorizontalBarrier(model, discount=1).ruin_time_transform()(0, 0)
        0.500000000000000
        """
        return self._value("ruin time transform")

    def net_dividends(self) -> Solution:
        """V(x, b) - R(x, b): the owners also cover the deficit, as Dickson and Waters proposed.

        Returns:
            A ``Solution`` in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=2), premium=2)
        >>> sr.HorizontalBarrier(model, discount=1).net_dividends()(0, 0)
        0.750000000000000
        """
        return self._value("net dividends")

    def dividend_moment(self, k: Number) -> Solution:
        """E[D**k], for the discounted dividends D.

        Args:
            k: The order, a whole number.

        Returns:
            A ``Solution`` in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.HorizontalBarrier(model, discount=1).dividend_moment(2)(0, 0)
        1.33333333333333
        """
        return Solution(DividendMoment(barrier=self, k=checked_order(k, limits.MOMENT_ORDER)))

    def mean_ruin_time(self) -> Solution:
        """E[T]. Ruin is certain under a barrier, and the discount plays no part.

        Returns:
            A ``Solution`` in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.HorizontalBarrier(model, discount=1).mean_ruin_time()(0, 0)
        1.00000000000000
        """
        return Solution(MeanRuinTime(barrier=self))

    def optimal_level(self, penalty: object = 0) -> Solution:
        """The level that maximises the dividends less a penalty at ruin, for any capital below it.

        The maximum is global; that is proved for claims with a rational transform, and estimated
        for others. For a ``SparreAndersen`` model no one level is best; use ``maximize`` on the
        values at one capital.

        Args:
            penalty: What ruin costs, as a constant or ``"deficit"``.

        Returns:
            A ``Solution`` without variables; call it for the number.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), intensity=50, premium=62.5)
        >>> sr.HorizontalBarrier(model, discount=0.1).optimal_level("deficit")(digits=30)
        29.5933489816175380148453407151
        """
        model: Surplus | SparreAndersen = self.model
        if isinstance(model, SparreAndersen):
            if model.waits.rational_transform.denominator.degree == 1:
                rates = {"intensity": model.intensity, "premium": model.premium}
                poisson = self.having(model=CramerLundberg(model.claims, **rates))
                return poisson.optimal_level(penalty)
            raise UnsupportedError(
                "unless the waits are exponential, the best level depends on the capital; for the "
                "capital 5 and levels up to 50, it is dividends().subs({'x': 5})"
                ".maximize(('b', 0, 50))"
            )
        return Solution(OptimalLevel(barrier=self, penalty=penalty))
