import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import symrisk as sr
from tests import cases


@pytest.mark.parametrize(
    "model", [*cases.NUMERIC_MODELS.values(), *cases.SYMBOLIC_MODELS.values()], ids=repr
)
def test_models_round_trip(model):
    assert sr.parse(repr(model)) == model


@pytest.mark.parametrize(
    "name", ["lambda", "pi", "E", "Gamma", "gamma", "sr", "a b", "it's", r"\beta", "λ", "nan"]
)
@pytest.mark.parametrize("assumptions", [{}, {"positive": True}, {"integer": True, "zero": False}])
def test_any_symbol_round_trips(name, assumptions):
    symbol = sympy.Symbol(name, **assumptions)
    brackets = 1 / (symbol + 1) / 2 - (symbol + 2) * (symbol - 3) / sympy.sqrt(symbol**2 + 5) / 7
    law = sr.Exponential(rate=symbol**2 / 3 + sympy.sqrt(2) * sympy.exp(-symbol) + brackets)
    assert sr.parse(repr(law)) == law


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2*3^2/4", sympy.Rational(11, 2)),
        ("-2**2", -4),
        ("2**-1", sympy.S.Half),
        ("2**3**2", 512),
        ("1e-4 - (0.1)", sympy.Rational(-999, 10000)),
        ("[1, (2, 3), [],]", [1, [2, 3], []]),
        (' sr.Erlang (\n shape = 2, rate = "1/3", ) ', sr.Erlang(shape=2, rate="1/3")),
    ],
)
def test_grammar(text, value):
    assert sr.parse(text) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected a number"),
        ("Erlang(shape=2, rate=2", r"expected ',' or '\)' at character 23"),
        ("Erlang(shape=2 rate=2)", "character 16"),
        ("Erlnag(shape=2, rate=2)", "did you mean Erlang"),
        ("exponential(rate=2)", "did you mean Exponential"),
        ("Erlang(2, 2)", r"takes \(shape=, rate=, scale=, mean=\)"),
        ("Erlang(rate=2)", "shape"),
        ("Erlang(shape=2, rte=2)", "rte"),
        ("Erlang(shape=2, shape=2)", "twice"),
        ("Exponential", "brackets"),
        ("Exponential(rate=nan)", "nan is not a finite"),
        ("Exponential(rate=1/0)", "division by zero"),
        ("Exponential(rate=sqrt(-1))", "real"),
        ("Exponential(rate=1) * Exponential(rate=1)", "must be a real number"),
        ("Symbol('a', positive=True, negative=True)", "contradict"),
        ("Symbol('a', cls=True)", "assumptions"),
        ("().__class__", "expected the end"),
        ("1; 2", "unexpected ';'"),
    ],
)
def test_errors_name_the_cause(text, message):
    with pytest.raises(sr.ParameterError, match=message):
        sr.parse(text)


def test_no_python_is_run(tmp_path):
    target = tmp_path / "touched"
    code = f"__import__('pathlib').Path({str(target)!r}).touch()"
    for text in (code, f"Exponential(rate={code!r})", f"sqrt({code!r})", f"1 + {code!r}"):
        with pytest.raises(sr.ParameterError):
            sr.parse(text)
    assert not target.exists()


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9",
        "1e99999999",
        "(" * 500 + "1" + ")" * 500,
        "-" * 5000 + "1",
        "[" * 500,
        " " * 3_000_000,
        "(a + b)**3000",
        "exp(exp(100))",
        "gamma(1e9)",
        "exp(1e9*log(3))",
        "1e3000*1e3000",
        "+".join(["1"] * 5000),
        "(1e3999)**3999",
        "2**(a + 1e9)",
        "sqrt(1e3000 + 7)",
    ],
    ids=range(15),
)
def test_limits(text):
    with pytest.raises(sr.LimitError):
        sr.parse(text)


PIECES = (
    "Erlang( Exponential( Mixture( PhaseType( shape= rate= weights= Symbol( sqrt( log( "
    "( ) [ ] , 0 1 2.5 a '1' ** / - True sr. ="
).split()


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join))
def test_any_text_gives_a_value_or_our_own_error(text):
    try:
        value = sr.parse(text)
    except sr.SymriskError as error:
        assert len(str(error)) < 400
    else:
        assert value is not None
