"""Observed data, held compactly, against plain fractions."""

import pickle
import sys
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational

import symrisk as sr
from symrisk.precision import decimals

FLOATS = st.floats(0, allow_infinity=False) | st.sampled_from([0.0, 0.1, 2.5])
LONG = st.integers(0, 3).map(lambda last: f"0.1{'0' * 25}{last}")
NUMBERS = FLOATS | LONG | st.integers(0, 10**20) | st.decimals(0, 100, places=2)


def fraction(number):
    return Fraction(str(number))


@given(st.lists(FLOATS, min_size=1) | st.lists(NUMBERS, min_size=1), NUMBERS, st.integers(0, 3))
def test_every_answer_is_that_of_the_fractions(numbers, other, k):
    law, exact = sr.Empirical(numbers), sorted(map(fraction, numbers))
    size, distinct = len(exact), sorted(set(exact))
    assert list(law.values) == exact
    assert list(law.probabilities.items()) == [
        (x, Fraction(exact.count(x), size)) for x in distinct
    ]
    assert law.moment(k) == sum(x**k for x in exact) / size
    for point in (fraction(other), exact[size // 2]):
        assert law.cdf(point) == Fraction(sum(x <= point for x in exact), size)
        assert law.pmf(point) == Fraction(exact.count(point), size)
        assert law.limited_moment(point, k) == sum(min(x, point) ** k for x in exact) / size
    points, masses = law._arrays
    assert points.tolist() == list(map(float, distinct))
    assert masses.tolist() == [exact.count(x) / size for x in distinct]
    for same in (sr.Empirical(exact), pickle.loads(pickle.dumps(law)), sr.parse(repr(law))):
        assert same == law
        assert hash(same) == hash(law)


def test_sums_across_blocks_need_no_sympy_number_for_each_loss():
    numbers = np.random.default_rng(1).lognormal(0, 2, 3000)
    law, exact = sr.Empirical(numbers), sorted(map(fraction, numbers.tolist()))
    with localcontext(prec=3):
        for count in (1, 1023, 1024, 1025, 2048, 3000):
            limit = exact[count - 1]
            assert law.limited_moment(limit, 2) == sum(min(x, limit) ** 2 for x in exact) / 3000
    assert law.variance == sum(x * x for x in exact) / 3000 - (sum(exact) / 3000) ** 2
    model = sr.CramerLundberg(law, loading=1)
    assert {model: 1}[pickle.loads(pickle.dumps(model))] == 1
    assert (model.parameters, len(law._arrays[0])) == ((), 3000)
    assert not {"values", "probabilities"} & set(vars(law))


def test_numbers_that_round_to_one_double_stay_apart():
    assert sr.Empirical([0.1]) != sr.Empirical([Decimal(0.1)])  # noqa: RUF032
    assert sr.Empirical([0.1, -0.0]) == sr.Empirical(np.array([0.1, 0], "f4"))
    assert sr.Empirical(np.array([2**53 + 1, 3])).values == (3, 2**53 + 1)
    assert hash(sr.Empirical([-0.0])) == hash(sr.Empirical(["-0"]))


def test_values_that_are_no_decimals():
    root, a = sympy.sqrt(2), sympy.Symbol("a", positive=True)
    law = sr.Empirical([root, "1/3", 0.5, "1e500"])
    assert law.values == (Rational(1, 3), Rational(1, 2), root, 10**500)
    assert (law.cdf(1), law._arrays[1].tolist()) == (Rational(1, 2), [0.25] * 4)
    assert sr.Empirical([1, 2]).limited_moment(root) == (1 + root) / 2
    assert sr.Empirical([a, 1]).subs({a: 0.5}) == sr.Empirical([1, 0.5])


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), -1.0, -1, "1_0", "nan", None, True])
def test_a_bad_value_is_named(bad):
    with pytest.raises(sr.ParameterError, match=r"values\[1\]"):
        sr.Empirical([1.0, bad])


def test_a_pickle_of_sympy_values_still_loads():
    half = b"csympy.core.numbers\nRational\n(I3\nI2\ntR"
    stored = b"cfunctools\npartial\n(csymrisk.laws.discrete\nEmpirical\n(%btt" % half + b"R)R."
    assert repr(pickle.loads(stored)) == "Empirical(['3/2'])"


@pytest.mark.parametrize(
    "text",
    ["1.5 0.25", "1,5 2,5e-3", "0.1234567890123456 1", "0.10000000000000001 9007199254740993"],
)
def test_a_file_loses_no_digit_to_doubles(tmp_path, text):
    (tmp_path / "losses").write_text("\n".join(["loss", *text.split()]))
    expected = sorted(map(Fraction, text.replace(",", ".").split()))
    assert list(sr.read_claims(tmp_path / "losses").values) == expected


def interrupted(work, line):
    """Whether the work reached its n-th line in symrisk, where Ctrl-C strikes."""
    lines = iter(range(line))

    def trace(frame, event, _):
        if event == "line" and next(lines, None) is None:
            raise KeyboardInterrupt
        return trace if frame.f_globals.get("__name__", "").startswith("symrisk") else None

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
    return False


def of_losses(law):
    sums = law.mean, law.limited_moment(2, 2), law._arrays[1].tolist()
    return hash(law), law.parameters, sums, dict(law.probabilities)


@pytest.mark.parametrize(
    ("build", "answers"),
    [
        (lambda: sr.Empirical([0.5, 1.5, 1.5, 2.5, 4.0]), of_losses),
        (lambda: sr.Portfolio([(1, 0.5), (2, 0.25, 3)]), lambda p: (hash(p), p._by_amount)),
    ],
)
def test_ctrl_c_at_any_line_leaves_no_half_filled_cache(monkeypatch, build, answers):
    monkeypatch.setattr(decimals, "_BLOCK", 2)
    expected, line = answers(build()), 0
    while interrupted(partial(answers, model := build()), line):
        assert answers(model) == expected
        line += 1
    assert line > 20
