"""Reports on a layer of a total."""

import sympy

from symrisk.aggregate.pricing.layer import AggregateLayer
from symrisk.aggregate.true.distribution import DEFAULT_DIGITS
from symrisk.export.distribution_report import AT_LEVELS, AT_POINTS, P, X
from symrisk.export.value_table import Report, ValueTable


def layer_report(
    layer: AggregateLayer, points: list[sympy.Expr], levels: list[sympy.Expr], digits: int | None
) -> Report:
    def table(
        variable: sympy.Symbol, names: dict[str, sympy.Expr], at: list[sympy.Expr], key: str
    ) -> ValueTable:
        values = ([getattr(layer, name)(x, digits=digits) for name in names] for x in at)
        rows = [(x, *map(sympy.sympify, row)) for x, row in zip(at, values, strict=True)]
        return ValueTable((variable,), names, rows, [False] * len(rows), key)

    sides = {side: AT_POINTS[side] for side in ("cdf", "sf")}
    tables = [table(X, sides, points, "values"), table(P, AT_LEVELS, levels, "levels")]
    summary = [("the layer's mean payment:",), *layer.mean.overview]
    return Report(layer, "distribution", layer.mean, summary, digits or DEFAULT_DIGITS, tables)
