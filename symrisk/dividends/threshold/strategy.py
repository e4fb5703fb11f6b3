"""The threshold strategy."""

from symrisk.dividends.threshold.level import OptimalThreshold
from symrisk.dividends.threshold.problem import ThresholdProblem
from symrisk.dividends.threshold.values import ThresholdDividends, ThresholdRuin
from symrisk.results.solution import Solution


class Threshold(ThresholdProblem):
    """Dividends flow at ``rate``, which is below the premium, while the surplus is above a level.

    Values are functions of the capital x and the level b. Unlike a barrier, a threshold need not
    make ruin certain.

    Args:
        model: A ``CramerLundberg`` model without interest.
        rate: The dividends in a unit of time.
        discount: The force of interest at which the future is discounted.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> sr.Threshold(model, rate=0.5, discount=0.05).optimal_level()()
    2.16436342407374
    """

    def dividends(self) -> Solution:
        """V(x, b), the expected discounted dividends until ruin; ``oo`` where they are infinite.

        Returns:
            A ``Solution`` in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.Threshold(model, rate=0.5, discount=0.05).dividends()(1000, 2)
        10.0000000000000
        """
        return Solution(ThresholdDividends(barrier=self))

    def ruin_probability(self) -> Solution:
        """psi(x, b). It is 1 where the premium less the rate does not exceed the expected claims.

        Returns:
            A ``Solution`` in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.Threshold(model, rate=0.5).ruin_probability()(0, 0)
        0.666666666666667
        """
        return Solution(ThresholdRuin(barrier=self))

    def optimal_level(self) -> Solution:
        """The level that maximises the dividends, for any capital below it; it may be 0.

        The maximum is global; that is proved for claims with a rational transform, and estimated
        for others.

        Returns:
            A ``Solution`` without variables; call it for the number.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.Threshold(model, rate=0.1, discount=0.5).optimal_level()
        b = 0
        """
        return Solution(OptimalThreshold(barrier=self))
