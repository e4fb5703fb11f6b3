"""A penalty at ruin in doubles, and how fast it grows with the claim that ruins."""

import math
from dataclasses import dataclass

import numpy as np
import sympy

from symrisk.algebra.symbols import listed
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.doubles import Array
from symrisk.results.nodes import explicit
from symrisk.results.pieces import in_pieces
from symrisk.simulation.dynamics import Dynamics
from symrisk.surplus.cells import BEFORE, JointPenalty
from symrisk.surplus.penalty import DEFICIT

_SMALL_SHARES = np.geomspace(1e-30, 0.5, 600)
_SHARES = np.concatenate([_SMALL_SHARES, np.linspace(0.01, 0.99, 99)])
_FAR, _FARTHER = 1e8, 1e16  # mean claims, between which a power is measured
_FAR_DECAYS = 150  # lengths of an exponential tail, over which a rate is measured


@dataclass(frozen=True)
class NumericPenalty:
    expr: sympy.Expr

    @staticmethod
    def read(penalty: object) -> "NumericPenalty":
        joint = JointPenalty.read(penalty, ())
        if joint.parameters:
            raise ParameterError(f"the penalty needs numbers for {listed(joint.parameters)}")
        return NumericPenalty(in_pieces(explicit(joint.expr), {BEFORE, DEFICIT}))

    def __call__(self, before: Array, deficit: Array) -> Array:
        try:
            function = sympy.lambdify((BEFORE, DEFICIT), self.expr, ["scipy", "numpy"])
            with np.errstate(all="ignore"):
                values = np.broadcast_to(function(before, deficit), np.shape(deficit))
            return values.astype(float, casting="same_kind")
        except (NameError, NotImplementedError, TypeError):
            raise UnsupportedError(f"the penalty {self} has no real values in NumPy") from None

    def __str__(self) -> str:
        return shown(self.expr.xreplace({BEFORE: sympy.Symbol("x"), DEFICIT: sympy.Symbol("y")}))

    def _largest(self, claims: Array | float) -> float:
        """On a grid of the ways in which claims of these sizes split into surplus and deficit."""
        small, large = np.outer(claims, _SHARES), np.outer(claims, 1 - _SHARES)
        return float(np.nanmax(abs(np.stack([self(small, large), self(large, small)])), initial=0))

    def bound(self, dynamics: Dynamics) -> float:
        """Of its size, from a grid; infinite if it still grows far out."""
        sizes = _length(dynamics) * np.geomspace(1 / _FAR, _FAR, 200)
        near, far = self._largest(sizes), self._largest(_length(dynamics) * _FARTHER)
        return max(near, far) if far <= near * 1.001 else math.inf

    def _has_steep_pole(self, length: float) -> bool:
        """At a surplus or a deficit of 0, like the power -1/2 or worse."""
        small, usual = length * np.array([1e-15, 1e-30]), np.full(2, length)
        sides = abs(np.stack([self(small, usual), self(usual, small)]))
        return bool(np.any(sides[:, 1] > 1e7 * sides[:, 0]))

    def _grows_slowly(self, dynamics: Dynamics) -> bool:
        if self.bound(dynamics) < math.inf or (rate := dynamics.claims.tail_rate) == math.inf:
            return True
        if rate:
            near, far = (self._largest(k * _FAR_DECAYS / rate) for k in (1, 2))
            return far <= near * math.exp(0.499 * _FAR_DECAYS) and far < math.inf
        near, far = (self._largest(k * _length(dynamics)) for k in (_FAR, _FARTHER))
        power = math.log(far / near, _FARTHER / _FAR) if 0 < near < math.inf else math.inf
        # Without a discount, a large claim has ever more time in which to ruin.
        extra = not dynamics.discount and not dynamics.lowest.model.ruin_is_certain
        return power < 100 and not dynamics.claims.lacks_moment(math.ceil(2 * power - 1e-3) + extra)

    def require_variance(self, dynamics: Dynamics) -> None:
        """Without one, a standard error would mean nothing."""
        if self._has_steep_pole(_length(dynamics)) or not self._grows_slowly(dynamics):
            raise UnsupportedError(
                f"for these claims the penalty {self} may have no finite variance, so a "
                "simulation has no standard error; cap it with sympy.Min"
            )


def _length(dynamics: Dynamics) -> float:
    has_mean = 0 < dynamics.mean_claim < math.inf
    return dynamics.mean_claim if has_mean else dynamics.premium / dynamics.intensity or 1.0
