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
        function = sympy.lambdify((BEFORE, DEFICIT), self.expr, ["scipy", "numpy"])
        with np.errstate(all="ignore"):
            return np.broadcast_to(function(before, deficit), np.shape(deficit)).astype(float)

    def _largest(self, claims: Array | float) -> float:
        """On a grid of the ways in which claims of these sizes split into surplus and deficit."""
        small, large = np.outer(claims, _SHARES), np.outer(claims, 1 - _SHARES)
        return float(np.nanmax(abs(np.stack([self(small, large), self(large, small)])), initial=0))

    def bound(self, dynamics: Dynamics) -> float:
        """Of its size, from a grid; infinite if it still grows far out."""
        sizes = _length(dynamics) * np.geomspace(1 / _FAR, _FAR, 200)
        near, far = self._largest(sizes), self._largest(_length(dynamics) * _FARTHER)
        return max(near, far) if far <= near * 1.001 else math.inf

    def require_variance(self, dynamics: Dynamics) -> None:
        """Without one, a standard error would mean nothing."""
        if self.bound(dynamics) < math.inf or (rate := dynamics.claims.tail_rate) == math.inf:
            return
        if rate:
            near, far = (self._largest(k * _FAR_DECAYS / rate) for k in (1, 2))
            is_tame = far <= near * math.exp(0.499 * _FAR_DECAYS) and far < math.inf
        else:
            near, far = (self._largest(k * _length(dynamics)) for k in (_FAR, _FARTHER))
            power = math.log(far / near, _FARTHER / _FAR) if 0 < near < math.inf else math.inf
            # Without a discount, a large claim has ever more time in which to ruin.
            extra = not dynamics.discount and not dynamics.lowest.model.ruin_is_certain
            is_tame = power < 100 and not dynamics.claims.lacks_moment(
                math.ceil(2 * power - 1e-3) + extra
            )
        if not is_tame:
            written = self.expr.xreplace({BEFORE: sympy.Symbol("x"), DEFICIT: sympy.Symbol("y")})
            raise UnsupportedError(
                f"for these claims the penalty {shown(written)} may have no finite variance, so a "
                "simulation has no standard error; cap it with sympy.Min"
            )


def _length(dynamics: Dynamics) -> float:
    has_mean = 0 < dynamics.mean_claim < math.inf
    return dynamics.mean_claim if has_mean else dynamics.premium / dynamics.intensity or 1.0
