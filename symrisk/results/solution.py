"""``Solution``: a derived quantity that prints, evaluates, differentiates and checks itself."""

from __future__ import annotations

import itertools
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symrisk.algebra.described import Sharing
from symrisk.algebra.symbols import by_name, in_terms_of, listed, matching, resolve
from symrisk.errors import LimitError, ParameterError, PrecisionError, UnsupportedError, shown
from symrisk.frames import frame_of
from symrisk.precision import balls
from symrisk.precision.accuracy import within
from symrisk.precision.arrays import ArrayFunction
from symrisk.precision.context import unproved
from symrisk.precision.exact import Number, exact, exact_argument
from symrisk.precision.progress import Progress
from symrisk.precision.refine import Computation, checked_digits, optional_digits
from symrisk.precision.rounding import (
    Digits,
    Enclosure,
    mpmath_function,
    to_digits,
    to_enclosure,
    to_float,
    to_known_double,
    with_digits,
)
from symrisk.results import branches, decimals, presentation
from symrisk.results.as_number import AsNumber
from symrisk.results.changes import Change, Differentiation, Replacement, View, derivative_symbols
from symrisk.results.composing.base import holds_at
from symrisk.results.composing.methods import Composing
from symrisk.results.derivation import Derivation, Step
from symrisk.results.functions import WithParameters
from symrisk.results.printing import Line, latex, text
from symrisk.results.printing.letters import Names, apart_from, chosen
from symrisk.results.quantity import Quantity
from symrisk.results.table import Table


class Solution(Sharing, Composing, AsNumber):
    """An exact result, as a function of its ``variables``. Models' methods return these.

    >>> psi = sr.CramerLundberg(sr.Exponential(rate=2), premium=1).ruin_probability()
    >>> psi
    psi(u) = exp(-u)/2
    >>> psi(1, digits=30)
    0.183939720585721160797761885081
    """

    _shared = """quantity view title lines overview open_symbols has_estimates require_numbers
        computation digits_at of own_lines decimal_lines plain_lines plain_steps written_view
        is_numerical"""

    def __init__(
        self, quantity: Quantity, changes: tuple[Change, ...] = (), view: View | None = None
    ) -> None:
        self.quantity = quantity
        self._changes = changes
        if view is None:
            view = View(quantity.label, quantity.variables, quantity.formula())
            for change in changes:
                view = change.apply(view)
        self.view = view

    @staticmethod
    def of(quantity: Quantity) -> Solution:
        return Solution(quantity)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.quantity, self._changes, self.view)

    @property
    def variables(self) -> tuple[sympy.Symbol, ...]:
        """The arguments of a call, in order.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> psi.variables
        (u,)
        """
        return self.view.variables

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The model's symbols; ``subs`` gives them values.

        >>> c = sympy.Symbol("c", positive=True)
        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=c).ruin_probability()
        >>> psi.parameters
        (c,)
        """
        return by_name({*self.quantity.parameters, *self.open_symbols})

    @cached_property
    def open_symbols(self) -> tuple[sympy.Symbol, ...]:
        return by_name(self.view.formula.whole.free_symbols - set(self.variables))

    @cached_property
    def expr(self) -> sympy.Basic:
        """The exact formula, for nonnegative variables and under ``conditions``.

        Where there is no closed form, this is the defining equation.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> psi.expr
        exp(-u/2)/2
        """
        return presentation.expression(self.written_view)

    @property
    def conditions(self) -> tuple[sympy.Basic, ...]:
        """The inequalities that ``expr`` takes for granted.

        >>> c = sympy.Symbol("c", positive=True)
        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=c).ruin_probability()
        >>> psi.conditions
        (c > 1,)
        """
        return tuple(case.opposite for case in branches.provisos(self.written_view))

    def __call__(self, *point: Any, digits: int | None = None, **named: Any) -> Any:
        """The value, correctly rounded to ``digits`` significant digits; a list for a sequence.

        Without ``digits`` it has 15, or as many as can be had quickly, and prints no others. With
        symbols in the model or the argument, it is a SymPy expression.

        Args:
            point: A number or a sequence for each variable.
            digits: Significant digits; by default 15, or as many as can be had quickly.
            named: Variables by name.

        Returns:
            A SymPy float, or an expression; a list of them for a sequence.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=2), premium=1).ruin_probability()
        >>> psi([-1, 0, 1000], digits=5)
        [1.0000, 0.50000, 2.5380e-435]
        """
        arrays = tuple(map(_as_objects, self._ordered(point, named)))
        items = (item for array in arrays if array.dtype == object for item in array.ravel())
        if digits is None and (
            self.open_symbols or any(getattr(item, "free_symbols", 0) for item in items)
        ):
            return _each(_broadcast(arrays), self._expression_at).tolist()
        return self._at_each(to_float, arrays, {}, digits)

    def _far(self, variable: sympy.Symbol) -> Solution | None:
        """With infinity for a variable, where that has a meaning."""
        if variable not in self.quantity.variables or not (
            far := self.quantity.at_infinity(variable)
        ):
            return None
        return Solution(far, self._changes)

    def _finite(self, point: tuple[Number, ...]) -> tuple[Solution, tuple[Number, ...]]:
        for k, (variable, value) in enumerate(zip(self.variables, point, strict=True)):
            if _is_infinity(value) and (far := self._far(variable)):
                return far, (*point[:k], *point[k + 1 :])
        return self, point

    def _expression_at(self, point: tuple[Number, ...]) -> sympy.Expr:
        self, point = self._finite(point)
        values = {v: exact(value, v.name) for v, value in zip(self.variables, point, strict=True)}
        return presentation.expression_at(self.written_view, values)

    def enclose(self, *point: Any, digits: int | None = None, **named: Any) -> Enclosure | Any:
        """Rational bounds that are at most ``10**-digits`` times the value apart.

        Args:
            point: A number or a sequence for each variable.
            digits: Significant digits; by default 15, or as many as can be had quickly.
            named: Variables by name.

        Returns:
            An ``Enclosure``, which says whether it is proved; a list of them for a sequence.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> bounds = psi.enclose(0)
        >>> bool(bounds.lower <= 0.5 <= bounds.upper), bounds.proved
        (True, True)
        """
        return self._at_each(to_enclosure, point, named, digits)

    def table(self, *at: Any, digits: int | None = None) -> Table:
        """The values at some points, as rows that display well.

        For two variables, give a list of pairs, or a sequence for each to get all their pairs.

        Args:
            at: The points.
            digits: Significant digits; by default 15, or as many as can be had quickly.

        Returns:
            A ``Table``, which says which rows are estimated.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> model.finite_time_ruin_probability().table([0, 5], 1, digits=3)
        u  t  finite_time_ruin_probability
        0  1  0.366
        5  1  0.00932
        """
        count = len(self.variables)
        arrays = [_as_objects(part) for part in at]
        if count > 1 and len(arrays) == 1 and arrays[0].shape[-1:] == (count,):
            points = list(map(tuple, arrays[0].reshape(-1, count)))
        else:
            points = list(
                itertools.product(*(array.ravel() for array in self._ordered(tuple(arrays), {})))
            )
        names = [variable.name for variable in self.variables]
        exact_points = [tuple(map(exact, point, names)) for point in points]
        found = self.digits_at(exact_points, digits)
        rows = [(*point, each.value) for point, each in zip(exact_points, found, strict=True)]
        is_derivative = self.view.label.has(sympy.Derivative)
        name = "derivative" if is_derivative else re.sub(r"\W", "_", self.quantity.name.lower())
        return Table([*names, name], rows, [each.proved for each in found])

    def to_frame(self, *at: Any, digits: int | None = None, library: str | None = None) -> Any:
        """``table(at)`` as a data frame of floats.

        Args:
            at: The points, as for ``table``.
            digits: Significant digits; by default 15, or as many as can be had quickly.
            library: ``"pandas"`` or ``"polars"``; by default the first that is installed.

        Returns:
            The frame.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> psi.to_frame([0, 1], library="pandas").shape
        (2, 2)
        """
        return self.table(*at, digits=digits).to_frame(library)

    def digits_at(self, points: list[tuple[Any, ...]], digits: int | None) -> list[Digits]:
        digits = optional_digits(digits)
        self.require_numbers()
        found = []
        with Progress(f"evaluating {self.title}", len(points)) as progress:
            for point in points:
                finish = partial(to_digits, self.computation(point), what=self.title)
                infinity = self._infinity_at(point)
                found.append(Digits(infinity, 1, True) if infinity else with_digits(finish, digits))
                progress.update(len(found))
        return found

    def __float__(self) -> float:
        if self._exact_().is_infinite:
            return float(self._exact_())
        return to_known_double(partial(balls.evaluate, self._exact_(), {}), self.title)[0]

    def _exact_(self) -> sympy.Expr:
        """Lets a result without variables be the argument of another, with no rounding."""
        if self.variables:
            raise ParameterError(
                f"{self.title} is a function of {listed(self.variables)}; call it at a point"
            )
        self.require_numbers()
        return self.view.formula.whole

    def _sympy_(self) -> sympy.Basic:
        return self.expr

    def lambdify(self, modules: str = "numpy", *, digits: int | None = None) -> Callable[..., Any]:
        """A plain function of the variables.

        ``"numpy"`` is vectorised and keeps the relative error below 1e-12, down to underflow.
        Where that is out of quick reach, as for data, values are rounded to their right digits; the
        function's ``rtol`` is the largest error so far. With ``digits``, it refuses to give fewer.
        ``"mpmath"`` answers at the precision that mpmath has when it is called. Open parameters
        are keyword arguments, which for NumPy may be arrays too.

        Args:
            modules: ``"numpy"`` or ``"mpmath"``.
            digits: For NumPy, the fewest that it may give.

        Returns:
            The function.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=2), premium=1).ruin_probability()
        >>> psi.lambdify("numpy")([0, 1])
        array([0.5       , 0.18393972])
        """
        if modules not in ("numpy", "mpmath"):
            raise ParameterError(f"lambdify takes 'numpy' or 'mpmath', got {shown(modules)}")
        if self.open_symbols:
            return WithParameters(self, modules, optional_digits(digits))
        if modules == "numpy":
            whole, is_costly = self.view.formula.whole, self.is_numerical
            return ArrayFunction(
                whole, self.variables, self.title, is_costly, optional_digits(digits)
            )
        if digits is not None:
            raise ParameterError("an 'mpmath' function follows mpmath's precision, not digits=")
        return mpmath_function(self._computation_at_binary_values, self.title)

    def _computation_at_binary_values(self, *point: Any) -> Computation:
        return self.computation(self._ordered(point, {}), exact_argument)

    def diff(self, *symbols: Any) -> Solution:
        """The derivative by variables or parameters; a number repeats the symbol before it.

        The only variable need not be named. On a boundary this is the derivative of the case that
        holds there: from the right at u = 0, and 0 where ruin has just become certain.

        Args:
            symbols: Symbols or their names, each with an order if wished.

        Returns:
            The derivative, as a result.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> psi.diff()
        psi'(u) = -exp(-u/2)/4
        >>> psi.diff("u", 2)(0)
        0.125000000000000
        """
        result = self
        for symbol in derivative_symbols(symbols, self.variables, self.parameters):
            result = result._changed(Differentiation(symbol, symbol not in self.variables))
        return result

    def subs(self, values: Any, value: Number = None) -> Solution:
        """Give values to parameters or variables, by symbol or by name.

        The new model is checked and solved afresh, so the result is right also where the general
        formula is not: at repeated roots, or where a condition fails.

        Args:
            values: A mapping from symbols or names to values, or one symbol.
            value: The value of that one symbol.

        Returns:
            The new result.

        >>> c = sympy.Symbol("c")
        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=c).ruin_probability()
        >>> psi.subs({c: 2})
        psi(u) = exp(-u/2)/2
        >>> psi.subs({c: "1/2"})
        psi(u) = 1
        """
        pairs = values if value is None else {values: value}
        if isinstance(pairs, Mapping):
            for key in (key for key, new in pairs.items() if _is_infinity(new)):
                if (found := matching(key, self.variables)) and (far := self._far(found[0])):
                    return far.subs({k: new for k, new in pairs.items() if k is not key})
        given = resolve(pairs, known := (*self.variables, *self.parameters))
        given = {key: in_terms_of(set(known) - set(given), new) for key, new in given.items()}
        points = {key: given.pop(key) for key in self.variables if key in given}
        result = self._changed(Replacement(points, self.parameters)) if points else self
        if not given:
            return result
        for key, new in given.items():
            if not new.free_symbols.isdisjoint(result.variables):
                raise ParameterError(
                    f"the parameter {key} cannot depend on a variable, got {shown(new)}"
                )
        quantity = self.quantity.replaced(given)
        if any(change.needs_general_formula for change in result._changes):
            quantity.formula()  # raises where the quantity no longer exists
            if self.quantity.is_generic and not holds_at(Solution(self.quantity), given):
                raise UnsupportedError(
                    f"the general formula of {self.title} does not hold at these values, so its "
                    "derivative is not known there"
                )
            change = Replacement(given, ())
            return type(self)(quantity, (*result._changes, change), change.apply(result.view))
        changes = tuple(change.with_parameters(given) for change in result._changes)
        if quantity.variables != self.quantity.variables:
            names = dict(zip(quantity.variables, self.quantity.variables, strict=True))
            changes = (Replacement(names, quantity.parameters), *changes)
        return type(self)(quantity, changes)

    def check(self) -> bool:
        """Whether the result, put back into its equation, satisfies it and its boundary conditions.

        After ``diff`` or ``subs`` of a variable, this checks the result that they started from.

        Returns:
            True if it does, by a route that did not build the result.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> psi.check()
        True
        """
        formula = self.quantity.formula() if self._changes else self.view.formula
        return self.quantity.is_solved_by(formula) and presentation.is_written_right(
            formula, self.quantity.parameters
        )

    @property
    def plain_steps(self) -> list[Step]:
        steps = self.quantity.steps()
        if self._changes:
            name, start = self.quantity.name, Solution(self.quantity)
            steps.append(Step(name[0].upper() + name[1:], "", tuple(start.plain_lines)))
        explanation = " ".join(change.explanation for change in self._changes)
        return [*steps, Step("Result", explanation, tuple(self.plain_lines))]

    @cached_property
    def derivation(self) -> Derivation:
        """The steps, made of the objects that were computed with.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> psi.derivation["Annihilator"].equations
        (Eq(D(s), s + 1), Eq(N(s), 1))
        """
        return Derivation(self.plain_steps, self.parameters)

    def latex(
        self, digits: int | None = None, *, display: bool = False, names: Names | None = None
    ) -> str:
        r"""LaTeX for amsmath, broken to the width of a page: exact, or with decimal constants.

        Args:
            digits: Round its constants to so many; by default they are exact.
            display: Give a whole display for the body of a document, which may run over pages, in
                place of text for math mode.
            names: Letters of your choice, as in ``{"psi": "Psi", "r": "R", c: "p"}``. A key is a
                symbol or a name, and a letter stands for all its subscripts. A letter of ours that
                is in the way moves to a spare one.

        Returns:
            The LaTeX source.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=3).ruin_probability()
        >>> print(psi.latex(digits=4))
        \psi(u) \approx 0.3333 e^{- 0.6667 u}
        >>> print(psi.latex(names={"psi": "Psi", "u": "x"}))
        \Psi(x) = \frac{1}{3} e^{- 2 x/3}
        """
        if digits is None:
            lines = self.lines
        else:
            self.require_numbers()
            lines = self.decimal_lines(checked_digits(digits)) or self.lines
        if names is not None:  # a name of the exact form may be missing from the rounded one
            symbols = (*self.variables, *self.parameters)
            lines = chosen(names, [*self.lines, *lines], symbols).lines(lines)
        if display:
            return latex.display(lines)
        source = latex.math(lines)
        if latex.is_taller_than_a_page(source):
            advice = "this formula may be taller than a page; latex(display=True) can break it"
            warnings.warn(advice, stacklevel=3)
        return source

    def __repr__(self) -> str:
        return text.block(self.overview)

    def _latex(self, printer: Any) -> str:
        return latex.math(self.lines)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {latex.math(self.overview)}$"

    @cached_property
    def written_view(self) -> View:
        """A derivative by a parameter keeps the general formula, whose roots may have come to
        split."""
        if not any(change.needs_general_formula for change in self._changes):
            return self.view
        return presentation.tidied_view(self.view, self.quantity.formula())

    @property
    def own_lines(self) -> list[Line] | None:
        return self.quantity.own_lines(self.view.label)

    @property
    def is_numerical(self) -> bool:
        return decimals.is_numerical(self.view)

    @cached_property
    def plain_lines(self) -> list[Line]:
        """In which a function may still have the letter of a parameter."""
        return self.own_lines or presentation.exact_lines(
            self.written_view, self.parameters, self.quantity.reserve_names
        )

    @cached_property
    def lines(self) -> list[Line]:
        return apart_from(self.parameters, self.plain_lines).lines(self.plain_lines)

    @cached_property
    def _unit(self) -> sympy.Expr:
        """The mean claim to two digits, as a typical size of the variables."""
        model = getattr(self.quantity.subject, "model", self.quantity.subject)
        mean = getattr(getattr(model, "claims", None), "mean", sympy.S.One)
        is_usable = self.variables and not self.is_numerical and mean.is_number and mean.is_finite
        return sympy.Rational(f"{float(mean):.1e}") if is_usable and mean != 0 else sympy.S.One

    def decimal_lines(self, digits: int) -> list[Line]:
        return decimals.decimal_lines(self.view, digits, self.has_estimates, self._unit)

    @property
    def overview(self) -> list[Line]:
        body = self.view.formula.body
        if self.variables or self.open_symbols or body.is_Integer or body.is_infinite:
            return presentation.overview(self.written_view, self.lines, self._unit)
        try:
            (number,) = self.digits_at([()], None)
        except (PrecisionError, LimitError):  # the formula still prints
            return self.lines
        return presentation.with_number(self.view, self.lines, number)

    @property
    def title(self) -> str:
        return f"the {self.quantity.name}"

    def _changed(self, change: Change) -> Solution:
        return type(self)(self.quantity, (*self._changes, change), change.apply(self.view))

    def require_numbers(self) -> None:
        if self.open_symbols:
            example = self.open_symbols[0].name
            raise ParameterError(
                f"{self.title} needs numbers for {listed(self.open_symbols)}; "
                f"give them first, as in .subs({{{example!r}: 2}})"
            )

    def _ordered(self, point: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        missing = [variable.name for variable in self.variables[len(point) :]]
        if len(point) > len(self.variables) or set(named) != set(missing):
            got = [*map(shown, point), *(f"{k}={shown(v)}" for k, v in named.items())]
            wanted = ", ".join([*(v.name for v in self.variables), "digits=None"])
            raise ParameterError(f"{self.title} is called as ({wanted}), got ({', '.join(got)})")
        return *point, *(named[name] for name in missing)

    def computation(
        self, point: tuple[Any, ...], read: Callable[[Any, str], sympy.Expr] = exact
    ) -> Computation:
        self, point = self._finite(point)
        numbers = {v: read(value, v.name) for v, value in zip(self.variables, point, strict=True)}
        for variable, number in numbers.items():
            if number.free_symbols:
                raise ParameterError(
                    f"{variable} must be a number, got {shown(number)}; subs takes symbols"
                )
        formula = self.view.formula
        first: dict[sympy.Expr, sympy.Symbol] = {}
        for variable, number in numbers.items():
            if first.setdefault(number, variable) != variable:
                # Balls cannot see that two arguments are equal, nor the zeros that follow from it.
                formula = formula.subs({variable: first[number]})
        whole, estimated = formula.whole, self.has_estimates

        def compute() -> balls.Value:
            value = balls.evaluate(whole, {v: balls.evaluate(n, {}) for v, n in numbers.items()})
            return unproved(value) if estimated else value

        return within(self.quantity.accuracy, compute)

    @cached_property
    def has_estimates(self) -> bool:
        return decimals.has_estimates(self.view) or self.quantity.rests_on_estimates

    def _at_each(
        self,
        finish: Callable[..., Any],
        point: tuple[Any, ...],
        named: dict[str, Any],
        digits: int | None,
    ) -> Any:
        digits = optional_digits(digits)
        point = self._ordered(point, named)
        self.require_numbers()
        arrays, done = _broadcast(point), itertools.count()
        with Progress(f"evaluating {self.title}", arrays[0].size if arrays else 1) as progress:

            def value(numbers: tuple[Number, ...]) -> object:
                progress.update(next(done))
                compute = self.computation(numbers)
                if finish is to_float and (infinity := self._infinity_at(numbers)):
                    return infinity
                return with_digits(partial(finish, compute, what=self.title), digits)

            return _each(arrays, value).tolist()

    @cached_property
    def _may_be_infinite(self) -> bool:
        formula = self.view.formula
        return any(
            part in (sympy.oo, -sympy.oo)
            for part in (formula.body, *(c.value for c in formula.cases))
        )

    def _infinity_at(self, point: tuple[Number, ...]) -> sympy.Expr | None:
        value = self._expression_at(point) if self._may_be_infinite else None
        return value if value is not None and value.is_infinite else None


def _is_infinity(value: object) -> bool:
    return value is sympy.oo or (isinstance(value, float) and value == np.inf)


def _broadcast(point: tuple[Number, ...]) -> Sequence[NDArray[np.object_]]:
    try:
        return np.broadcast_arrays(*map(_as_objects, point))
    except ValueError:
        raise ParameterError("the sequences of arguments differ in length") from None


def _each(
    arrays: Sequence[NDArray[np.object_]], function: Callable[[tuple[Number, ...]], object]
) -> NDArray[np.object_]:
    results = np.empty(arrays[0].shape if arrays else (), dtype=object)
    for index in np.ndindex(results.shape):
        results[index] = function(tuple(array[index] for array in arrays))
    return results


def _as_objects(argument: Any) -> Any:
    if hasattr(argument, "__next__"):
        argument = list(argument)
    elif not isinstance(argument, np.ndarray | list | tuple) and (frame := frame_of(argument)):
        argument = frame.only_column("an argument")
    if isinstance(argument, np.ndarray | np.generic):
        # As they are: a float32 made a Python float would be read with its noise digits.
        return np.asarray(argument)
    return np.array(argument, dtype=object)
