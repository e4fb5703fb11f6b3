"""Reports on the law of a total."""

import sympy

from symrisk.aggregate.base import Distribution
from symrisk.aggregate.error_bound import DOUBLE_DIGITS, SMALLEST_TRUSTED
from symrisk.aggregate.lattice.distribution import LatticeDistribution
from symrisk.aggregate.total import Total
from symrisk.algebra.closed_form import rounded
from symrisk.algebra.symbols import fresh_symbol
from symrisk.export.law_statement import joined
from symrisk.export.value_table import Report, Settings, ValueTable, solution_table
from symrisk.precision.exact import probability
from symrisk.results.printing import Line, equation
from symrisk.results.table import cell_text

X, P = sympy.symbols("x p")
AT_POINTS = {
    "pmf": sympy.Function("g")(X),
    "pdf": sympy.Function("g")(X),
    "cdf": sympy.Function("F")(X),
    "sf": sympy.Function("Fbar")(X),
}
AT_LEVELS = {"quantile": sympy.Function("VaR")(P), "tvar": sympy.Function("TVaR")(P)}
_MEANINGS = {
    "pmf": "mass",
    "pdf": "density",
    "cdf": "distribution function",
    "sf": "tail",
    "quantile": "quantile",
    "tvar": "mean over the quantiles above the level",
}
USUAL_LEVELS = tuple(map(sympy.Rational, ("0.5", "0.9", "0.99", "0.995")))


def column_meanings(tables: list[ValueTable]) -> Line:
    labels = {name: label for table in tables for name, label in table.quantities.items()}
    phrases: list[Line] = [(label, f"its {_MEANINGS[name]}") for name, label in labels.items()]
    if not phrases:
        return ()
    return "In the tables,", phrases[0][0], "is", *joined([phrases[0][1:], *phrases[1:]]), "."


def _moment_lines(model: Total, digits: int) -> list[Line]:
    moments = {"mean:": model.mean, "standard deviation:": model.std}
    return [
        (name, value if model.parameters or value is sympy.oo else rounded(value, digits))
        for name, value in moments.items()
    ]


def distribution_report(
    distribution: Distribution, points: list[sympy.Expr] | None, levels: list[sympy.Expr]
) -> Report:
    """``points`` of None stands for the whole range."""
    model, request = distribution.model, distribution.request
    points = distribution.range_points() if points is None else points
    columns = [distribution.printed(side, points) for side in distribution.sides]
    checked = [probability(level, "a level", one=False) for level in levels]
    measures = [distribution.printed(name, checked) for name in AT_LEVELS]
    digits = request.digits or (None if request.exact else DOUBLE_DIGITS)
    settings: Settings = {"method": distribution.method}
    remarks = [distribution.remark]
    summary: list[Line] = []
    if isinstance(distribution, LatticeDistribution):
        settings["step"] = cell_text(distribution.step)
        if request.step is not None:
            settings["rounding"] = request.rounding
        if request.order is not None:
            settings["order"] = str(request.order)
        if request.in_doubles and any(value == 0 for column in columns for value in column):
            smallest = 200 * distribution.floor or SMALLEST_TRUSTED
            remarks.append(f"0 stands for anything below {smallest:.0e}; --digits goes further")
    elif request.exact:
        x = fresh_symbol("x", model.parameters)
        summary.append((equation(AT_POINTS["cdf"].func(x), distribution.cdf(x)),))
    summary += [(f"{name}: {value}",) for name, value in settings.items()]
    if bound := distribution.error_bound:
        summary.append(("error of the cdf:", *repr(bound).split()))
    settings["error_bound"] = repr(float(bound))
    summary = _moment_lines(model, digits or 15) + summary
    summary += [tuple(remark.split()) for remark in remarks if remark]
    sides: dict[str, sympy.Expr] = {side: AT_POINTS[side] for side in distribution.sides}
    rows, proved = list(zip(points, *columns, strict=True)), [distribution.is_proved]
    tables = [ValueTable((X,), sides, rows, proved * len(rows))]
    rows = list(zip(levels, *measures, strict=True))
    tables.append(ValueTable((P,), AT_LEVELS, rows, proved * len(rows), "levels"))
    return Report(model, "distribution", distribution, summary, digits, tables, settings)


def approximation_report(
    model: Total, name: str, points: list[sympy.Expr], levels: list[sympy.Expr], digits: int
) -> Report:
    cdf = model.approximation(name)
    sides = {"cdf": cdf, "sf": cdf.tail}
    quantiles = [(level, cdf.quantile(level, digits=digits)) for level in levels]
    at, names = [(x,) for x in points], {"quantile": AT_LEVELS["quantile"]}
    tables = [
        solution_table(sides, at, digits) if at else ValueTable((X,), {}, [], []),
        ValueTable((P,), names, quantiles, [True] * len(levels), "levels"),
    ]
    summary = _moment_lines(model, digits) + cdf.overview
    return Report(model, "distribution", cdf, summary, digits, tables, {"method": name})
