"""Reports on the law of a total."""

import math
from collections.abc import Iterable
from typing import Any

import sympy

from symrisk.aggregate.distribution import LatticeDistribution
from symrisk.aggregate.total import Total
from symrisk.algebra.closed_form import rounded
from symrisk.algebra.printing import Line
from symrisk.algebra.special import square_root
from symrisk.export.value_table import Report, ValueTable, cell_text, solution_table
from symrisk.precision.exact import probability

_X, _P = sympy.symbols("x p")
_AT_POINTS = {
    "pmf": sympy.Function("g")(_X),
    "cdf": sympy.Function("F")(_X),
    "sf": sympy.Function("Fbar")(_X),
}
_AT_LEVELS = {"quantile": sympy.Function("VaR")(_P), "tvar": sympy.Function("TVaR")(_P)}
USUAL_LEVELS = tuple(map(sympy.Rational, ("0.5", "0.9", "0.99", "0.995")))
_DOUBLE_DIGITS = 10
_FOURIER_MEASURE_DIGITS = 6
_SMALLEST_TRUSTED = 1e-305


def _trusted(values: Iterable[Any], floor: float, most: int = _DOUBLE_DIGITS) -> list[sympy.Expr]:
    """Doubles cut to the digits that stand clear of an absolute error; 0 where none does."""
    results = []
    for value in values:
        if value == math.inf:
            value = sympy.oo
        elif isinstance(value, float):
            clear = (
                int(math.log10(value / floor / 2))
                if floor < value < 1e3
                else most * (value > floor)
            )
            digits = min(most, clear)
            value = rounded(sympy.Rational(value), digits) if digits > 0 else sympy.S.Zero
            value = sympy.Float(value, digits) if value.is_Integer and value != 0 else value
        results.append(value)
    return results


def _moment_lines(model: Total, digits: int) -> list[Line]:
    moments = {"mean:": model.mean, "standard deviation:": square_root(model.variance)}
    return [
        (name, value if model.parameters or value is sympy.oo else rounded(value, digits))
        for name, value in moments.items()
    ]


def distribution_report(
    model: Total,
    distribution: LatticeDistribution,
    points: list[sympy.Expr] | None,
    levels: list[sympy.Expr],
) -> Report:
    """``points`` of None stands for the whole range."""
    request, floor = distribution._request, distribution._floor
    if points is None:
        points = [k * distribution.step for k in range(distribution.upto / distribution.step + 1)]
    columns = [
        _trusted(getattr(distribution, name)(points), max(floor, _SMALLEST_TRUSTED))
        for name in _AT_POINTS
    ]
    checked = [probability(level, "a level", one=False) for level in levels]
    with distribution._explained_limits():
        quantiles = [distribution._quantile(level) * distribution.step for level in checked]
    most = _FOURIER_MEASURE_DIGITS if floor else _DOUBLE_DIGITS
    tvars = _trusted(distribution.tvar(checked), _SMALLEST_TRUSTED, most)
    digits = request.digits or (None if request.exact else _DOUBLE_DIGITS)
    settings = {"method": distribution.method, "step": cell_text(distribution.step)}
    if request.step is not None:
        settings["rounding"] = request.rounding
    if request.order is not None:
        settings["order"] = str(request.order)
    summary: list[Line] = [(f"{name}: {value}",) for name, value in settings.items()]
    bound = distribution.error_bound
    if bound:
        summary.append(("error of the cdf:", *repr(bound).split()))
    if request.in_doubles and any(value == 0 for column in columns for value in column):
        smallest = 20 * floor or _SMALLEST_TRUSTED
        summary.append((f"0 stands for anything below {smallest:.0e}; --digits goes further",))
    settings["error_bound"] = repr(float(bound))
    tables = [
        ValueTable((_X,), _AT_POINTS, list(zip(points, *columns, strict=True))),
        ValueTable((_P,), _AT_LEVELS, list(zip(levels, quantiles, tvars, strict=True)), "levels"),
    ]
    summary = _moment_lines(model, digits or 15) + summary
    return Report(model, "distribution", distribution, summary, digits, tables, settings)


def approximation_report(
    model: Total, name: str, points: list[sympy.Expr], levels: list[sympy.Expr], digits: int
) -> Report:
    cdf = model.approximation(name)
    sides = {"cdf": cdf, "sf": cdf._other(side="sf")}
    quantiles = [(level, cdf.quantile(level, digits=digits)) for level in levels]
    tables = [
        solution_table(sides, [(x,) for x in points], digits)
        if points
        else ValueTable((_X,), {}, []),
        ValueTable((_P,), {"quantile": _AT_LEVELS["quantile"]}, quantiles, "levels"),
    ]
    summary = _moment_lines(model, digits) + cdf._overview
    return Report(model, "distribution", cdf, summary, digits, tables, {"method": name})
