import pytest
from flint import arb

from symrisk.numerics.crossing import Secant, narrowed, zero_by_secants
from symrisk.precision.context import working_precision

FALLING = {
    "smooth": lambda x: 2 - x * x,
    "a cliff beyond the zero": lambda x: (2 - x * x) * (1 + (10**9 * (x - 1.9)).exp()),
    "flat at the zero": lambda x: (2 - x * x) * (2 - x * x) * (2 - x * x),
    "a jump": lambda x: (2 - x * x).sgn(),
}


@pytest.mark.parametrize("name", FALLING)
def test_a_zero_is_enclosed_to_the_working_precision(name):
    with working_precision(128):
        zero = zero_by_secants(FALLING[name], arb(0), arb(2))
        assert zero.overlaps(arb(2).sqrt())
        assert zero.rel_accuracy_bits() > 100


@pytest.mark.parametrize("name", FALLING)
def test_a_bracket_stops_at_the_bits_asked_for(name):
    function = FALLING[name]
    with working_precision(128):
        low, high = narrowed(Secant(function, arb(2), function(arb(2))), arb(0), arb(2), 30)
        assert low < arb(2).sqrt() < high < low * (1 + 2**-30)
