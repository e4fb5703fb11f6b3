"""``parse``: laws, models and numbers from text, by a small grammar that evaluates no Python."""

import difflib
from collections.abc import Callable
from functools import partial
from typing import Any

import sympy

from symrisk import limits
from symrisk.aggregate.compound import Compound
from symrisk.aggregate.portfolio import Portfolio
from symrisk.aggregate.pricing.layer import AggregateLayer
from symrisk.aggregate.total import IndependentSum
from symrisk.algebra.calls import checked_call, explained_function
from symrisk.algebra.described import RESERVED_NAMES
from symrisk.dividends.horizontal.barrier import HorizontalBarrier
from symrisk.dividends.injections import CapitalInjections
from symrisk.dividends.linear.barrier import LinearBarrier
from symrisk.dividends.threshold.strategy import Threshold
from symrisk.errors import ParameterError, shown
from symrisk.laws import counts
from symrisk.laws.density import Density
from symrisk.laws.discrete import Discrete, Empirical
from symrisk.laws.from_scipy import scipy_law
from symrisk.laws.gamma import Erlang, Exponential, Gamma
from symrisk.laws.layer import Layer
from symrisk.laws.mixed_poisson import MixedPoisson
from symrisk.laws.mixtures import ExponentialMixture, Mixture
from symrisk.laws.parametric import LogNormal, Lomax, Pareto, Uniform, Weibull
from symrisk.laws.parametric.burr import Burr
from symrisk.laws.parametric.generalized_pareto import GeneralizedPareto
from symrisk.laws.parametric.inverse_gamma import InverseGamma
from symrisk.laws.parametric.inverse_gaussian import InverseGaussian
from symrisk.laws.parametric.log_gamma import LogGamma
from symrisk.laws.phase_type import Hypoexponential, PhaseType
from symrisk.laws.truncated import Spliced, Truncated
from symrisk.precision.balls import FUNCTIONS
from symrisk.precision.exact import exact
from symrisk.readers import arithmetic
from symrisk.readers.tokens import Token, error_at, tokens
from symrisk.ruin.discrete.model import DiscreteTime
from symrisk.ruin.model import CramerLundberg
from symrisk.ruin.renewal_arrivals import SparreAndersen

_KINDS = (
    (Exponential, Erlang, Gamma, Hypoexponential, ExponentialMixture, PhaseType),
    (LogNormal, Lomax, Pareto, Uniform, Weibull, Discrete, Empirical, Mixture, Layer),
    (Burr, GeneralizedPareto, InverseGamma, InverseGaussian, LogGamma, Spliced, Truncated),
    (counts.Poisson, counts.Binomial, counts.NegativeBinomial),
    (counts.Geometric, counts.Logarithmic, counts.ZeroModified, MixedPoisson, Density),
    (Compound, Portfolio, IndependentSum, AggregateLayer, DiscreteTime),
    (CramerLundberg, SparreAndersen, HorizontalBarrier, LinearBarrier),
    (Threshold, CapitalInjections),
)
_CONSTRUCTORS: dict[str, Callable[..., object]] = {k.__name__: k for row in _KINDS for k in row}
_CONSTRUCTORS["ScipyLaw"] = partial(checked_call, "ScipyLaw", scipy_law)
_FUNCTIONS = {"sqrt": sympy.sqrt, "Abs": sympy.Abs, **{name: f for f, name in FUNCTIONS.items()}}
_CONSTANTS = {name: getattr(sympy, name) for name in ("pi", "E", "EulerGamma", "GoldenRatio")}
_CONSTANTS |= {"True": True, "False": False}


@explained_function
def parse(text: str) -> Any:
    """The law, model, number or list that the text describes; ``parse(repr(law)) == law``.

    Args:
        text: It looks like the Python that builds the object, but numbers are exact and other names
            are symbols. docs/formats.md has the grammar.

    Returns:
        The object. No Python is evaluated on the way.

    >>> sr.parse("Erlang(shape=2, rate=1/3)")
    Erlang(shape=2, rate='1/3')
    >>> sr.parse("Exponential(rate=beta)").mean
    1/beta
    """
    if not isinstance(text, str):
        raise ParameterError(f"parse takes text, got {shown(text)} ({type(text).__name__})")
    limits.require_within(len(text), limits.TEXT_LENGTH, "the length of the text")
    return _Parser(text).whole()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = tokens(text)
        self._next = next(self._tokens)
        self._depth = 0
        self._calls: list[str] = []

    def whole(self) -> object:
        value = self._sum()
        if self._next.kind != "end":
            raise self._error("expected the end")
        return value

    def _error(self, problem: str, token: Token | None = None) -> ParameterError:
        return error_at(self._text, (token or self._next).position, problem)

    def _take(self) -> Token:
        token = self._next
        self._next = next(self._tokens, token)
        return token

    def _accept(self, *signs: str) -> str | None:
        return self._take().text if self._next.kind == "sign" and self._next.text in signs else None

    def _sum(self) -> object:
        return self._chain(self._product, ("+", "-"), arithmetic.total)

    def _item(self) -> object:
        """Of a list. Inside a ``Piecewise`` it may be a condition."""
        value = self._sum()
        while "Piecewise" in self._calls and (sign := self._accept(*arithmetic.CONDITIONS)):
            value = arithmetic.condition(sign, value, self._sum())
        return value

    def _product(self) -> object:
        return self._chain(self._signed, ("*", "/"), arithmetic.product)

    def _chain(
        self, operand: Callable[[], object], signs: tuple[str, str], combine: Callable[..., object]
    ) -> object:
        parts = [(signs[0], operand())]
        while sign := self._accept(*signs):
            parts.append((sign, operand()))
            limits.require_within(len(parts), limits.TEXT_TERMS, "the number of terms in a formula")
        return combine(parts) if len(parts) > 1 else parts[0][1]

    def _signed(self) -> object:
        self._depth += 1
        limits.require_within(self._depth, limits.TEXT_NESTING, "the nesting of the text")
        if sign := self._accept("+", "-"):
            value = arithmetic.total([(sign, self._signed())])
        else:
            value = self._atom()
            if self._accept("**", "^"):
                value = arithmetic.power(value, self._signed())
        self._depth -= 1
        return value

    def _atom(self) -> object:
        if self._accept("["):
            return self._items("]")[0]
        if self._accept("{"):
            return self._mapping()
        if self._accept("("):
            items, trailing_comma = self._items(")")
            return items[0] if len(items) == 1 and not trailing_comma else items
        token = self._take()
        if token.kind == "number":
            return exact(token.text, "a number")
        if token.kind == "string":
            return token.text
        if token.kind != "name":
            raise self._error("expected a number, a name or a list", token)
        if token.text in ("sr", "symrisk") and self._accept("."):
            token = self._take()
        return self._call(token) if self._accept("(") else self._named(token)

    def _items(
        self, closing: str, keywords: dict[str, object] | None = None
    ) -> tuple[list[object], bool]:
        """Values up to the closing bracket, and whether a comma came last."""
        items, comma = [], True
        while not self._accept(closing):
            if not comma:
                raise self._error(f"expected ',' or '{closing}'")
            start = self._next
            if keywords is not None and self._starts_keyword(start):
                self._take(), self._take()
                if start.text in keywords:
                    raise self._error(f"{start.text} is given twice", start)
                keywords[start.text] = self._sum()
            else:
                items.append(self._item())
            comma = bool(self._accept(","))
        return items, comma

    def _mapping(self) -> dict[sympy.Expr, object]:
        pairs, comma = {}, True
        while not self._accept("}"):
            if not comma:
                raise self._error("expected ',' or '}'")
            start = self._next
            key = exact(self._sum(), "a key")
            if key in pairs:
                raise self._error(f"{shown(key)} is given twice", start)
            if not self._accept(":"):
                raise self._error("expected ':'")
            pairs[key] = self._sum()
            comma = bool(self._accept(","))
        return pairs

    def _starts_keyword(self, token: Token) -> bool:
        end = token.position + len(token.text)
        while self._text[end : end + 1].isspace():
            end += 1
        return token.kind == "name" and self._text[end : end + 1] == "="

    def _named(self, token: Token) -> object:
        name = token.text
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name == "oo" and self._calls[-1:] in (["Density"], ["Truncated"]):
            return sympy.oo
        if name in RESERVED_NAMES:
            raise self._error(f"{name} is not a finite real number", token)
        if name in _CONSTRUCTORS:
            raise self._error(f"{name} needs its arguments in brackets", token)
        return sympy.Symbol(name)

    def _call(self, token: Token) -> object:
        name = token.text
        known = [*_CONSTRUCTORS, *_FUNCTIONS, *arithmetic.KINKED, "Symbol"]
        if name not in known:
            close = difflib.get_close_matches(name[:40].capitalize(), known, 1)
            hint = f"did you mean {close[0]}?" if close else "help(symrisk) lists the laws"
            raise self._error(f"unknown name {shown(name)} ({hint})", token)
        keywords: dict[str, object] = {}
        self._calls.append(name)
        arguments, _ = self._items(")", keywords)
        self._calls.pop()
        if name in arithmetic.KINKED and not keywords:
            return arithmetic.kinked(name, arguments)
        if name == "Symbol":
            return arithmetic.symbol(arguments, keywords)
        if name in arithmetic.KINKED:
            raise self._error(f"{name} takes no named arguments", token)
        if name in _FUNCTIONS:
            if keywords or len(arguments) != 1:
                raise self._error(f"{name} takes one argument", token)
            return arithmetic.apply(_FUNCTIONS[name], arguments[0])
        return _CONSTRUCTORS[name](*arguments, **keywords)
