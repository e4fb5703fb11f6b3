"""Rounding, the precision loop, roots, and the promise to leave global precision alone."""

import decimal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import flint
import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import symrisk as sr
from symrisk.numerics import roots
from symrisk.precision import balls, progress
from symrisk.precision.context import working_precision
from symrisk.precision.rounding import to_float
from tests import cases


def rounded(number, digits):
    return to_float(partial(balls.evaluate, sympy.sympify(number), {}), digits)


def by_decimal(number, digits):
    return decimal.Context(prec=digits).divide(int(number.p), int(number.q))


@settings(max_examples=300)
@given(
    st.integers(-(10**6), 10**6),
    st.integers(1, 8),
    st.integers(-40, 40),
    st.sampled_from([0, 1, -1]),
)
def test_rounding_is_correct_at_and_beside_ties(figures, digits, exponent, nudge):
    number = (10 * figures + 5 + sympy.Rational(nudge, 10**70)) * sympy.Integer(10) ** exponent
    assert decimal.Decimal(str(rounded(number, digits))) == by_decimal(number, digits)


@given(st.fractions(), st.integers(1, 60))
def test_rounding_of_any_fraction(fraction, digits):
    number = sympy.Rational(fraction)
    assert decimal.Decimal(str(rounded(number, digits))) == by_decimal(number, digits)


def test_more_digits_than_python_will_print_of_an_integer():
    assert str(rounded(sympy.Rational(2, 3), 6000)) == "0." + "6" * 5999 + "7"


def test_cancellation_costs_no_digits():
    tiny = sympy.Rational(1, 10**2000)
    assert str(rounded(sympy.exp(tiny) - 1 - tiny, 10)) == "5.000000000e-4001"


def test_a_hidden_zero_is_an_error_and_not_a_number():
    with pytest.raises(
        sr.PrecisionError, match=r"15 digits were asked for, but 0 .* exactly 0"
    ) as caught:
        rounded(sympy.sin(1) ** 2 + sympy.cos(1) ** 2 - 1, 15)
    assert caught.value.digits == 0


def test_clustered_roots_keep_their_places_at_every_precision():
    s, gap = sympy.Symbol("s"), sympy.Rational(2, 10**200)
    polynomial = sympy.Poly(((s - 1) ** 2 - gap) * ((s - 1) ** 2 + gap), s)
    found = roots.Roots(tuple(reversed(polynomial.all_coeffs())))
    assert found.real_count == 2
    for bits in (1000, 5000):
        with working_precision(bits):
            offset = balls.evaluate(sympy.sqrt(gap), {})
            expected = [1 + offset, 1 - offset, flint.acb(1, offset)]
            for ball, root in zip(found.enclosures(), expected, strict=True):
                assert ball.overlaps(flint.acb(root))
                assert ball.rel_accuracy_bits() >= bits


def test_a_child_process_finds_the_same_roots():
    request = [hex(c) for c in (-7, 1, 0, 3, 1)]
    with working_precision(64):
        assert roots._isolate_in_child(request) == roots.isolation_worker.isolate(request)


def test_identities_between_irrational_numbers_give_right_answers_or_errors():
    root, t = sympy.sqrt(2), sympy.Symbol("t")
    one = (root + 1) * (root - 1)
    for weight, rates in ((one, [2, 0.1]), (0.5, [sympy.log(4) / sympy.log(2), 2])):
        law = sr.ExponentialMixture(weights=[weight, 1 - weight], rates=rates)
        assert sr.CramerLundberg(law, premium=1).adjustment_coefficient()() == 1.0
    for rate in (root, sympy.sqrt(cases.beta)):
        scale = sr.CramerLundberg(sr.Exponential(rate=rate), loading=0).scale_function()
        assert sympy.expand(scale.expr - rate - rate**2 * scale.variables[0]) == 0
    with pytest.raises(sr.PrecisionError, match="identity"):
        sr.matrix_exponential([[0, 1, 1], [2, 0, 0], [0, 0, root]], t)
    hidden = sympy.sin(1) ** 2 + sympy.cos(1) ** 2
    with pytest.raises(sr.PrecisionError):
        law = sr.ExponentialMixture(weights=[hidden, 1 - hidden], rates=[2, 0.1])
        sr.CramerLundberg(law, premium=1).adjustment_coefficient()()


def test_high_order_with_irrational_parameters():
    scaled = sr.CramerLundberg(sr.Erlang(shape=45, rate=sympy.pi), loading=0.2).ruin_probability()
    plain = sr.CramerLundberg(sr.Erlang(shape=45, rate=1), loading=0.2).ruin_probability()
    assert scaled(7, digits=40) == plain(7 * sympy.pi, digits=40)


def test_global_precision_is_neither_read_nor_left_changed(monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", 11)
    with mpmath.workprec(9):
        model = sr.CramerLundberg(sr.Erlang(shape=4, rate=7), premium=0.9)
        value = model.ruin_probability()(2, digits=40)
        for solution in cases.quantities(model):
            assert str(solution.derivation)
        with pytest.raises(sr.PrecisionError):
            rounded(sympy.sin(1) ** 2 + sympy.cos(1) ** 2 - 1, 15)
        assert (flint.ctx.prec, mpmath.mp.prec) == (11, 9)
    cases.assert_close(value, cases.ruin_by_expm(model, 2), 39)


def test_threads_at_different_precisions():
    def work(job):
        model = sr.CramerLundberg(
            sr.Erlang(shape=3 + job % 3, rate=sympy.sqrt(5)), premium=7 + job % 4
        )
        psi = model.ruin_probability()
        return psi(3, digits=20 + 37 * job), psi.latex(digits=5 + job), str(psi.derivation)

    before, interval = (flint.ctx.prec, mpmath.mp.prec), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            together = list(pool.map(work, range(18)))
    finally:
        sys.setswitchinterval(interval)
    assert (flint.ctx.prec, mpmath.mp.prec) == before
    assert together == list(map(work, range(18)))


def test_progress_shows_on_a_terminal_only(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0)
    psi = cases.ERLANG_3.ruin_probability()
    psi([1, 2])
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    psi([1, 2])
    output, errors = capsys.readouterr()
    assert not output
    assert "evaluating the ruin probability, 0 of 2" in errors


def test_importing_loads_no_heavy_package():
    heavy = {f"scipy.{name}" for name in ("special", "linalg", "fft", "optimize", "stats")}
    heavy |= {"matplotlib", "typer", "rich", "click"}
    code = f"import sys, symrisk; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
