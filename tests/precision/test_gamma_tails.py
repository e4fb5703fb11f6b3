import pytest
from flint import arb
from scipy.special import gammainc, gammaincc

from symrisk.numerics.gamma_tails import gamma_tail
from symrisk.precision.context import working_precision


@pytest.mark.parametrize(
    ("shape", "x"),
    [
        ((5000, 0), (5000, 4000)),
        ((5000, 0), (1e30, 1e30 - 1e20)),
        ((5000, 0), (10, 20)),
        ((5000, 2500), (5100, 0)),
        ((5000, 0.25), (5000, 0.5)),
        ((5000, 0), (5300, 3)),
    ],
)
@pytest.mark.parametrize("upper", [False, True])
def test_a_wide_ball_holds_the_tail_of_each_of_its_points(shape, x, upper):
    with working_precision(64):
        ball = gamma_tail(arb(*shape), arb(*x), upper) + arb(0, 1e-11)
    assert ball.rad() < 0.6
    for side in (-1, 0, 1):
        point = shape[0] - side * shape[1], max(x[0] + side * x[1], 0)
        assert ball.contains(float((gammaincc if upper else gammainc)(*point)))
