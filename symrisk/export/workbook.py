"""``to_workbook``: Panjer's recursion in live spreadsheet formulas, after Hipp and Pfeifer."""

import io
import warnings
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import sympy

from symrisk import limits
from symrisk.aggregate.compound import Compound
from symrisk.aggregate.lattice.claims import round_step
from symrisk.algebra.calls import explained_function
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.export.files import FilePath, checked_path, optional, write_whole
from symrisk.laws.counting import CountLaw
from symrisk.laws.counts import Binomial, NegativeBinomial, Poisson
from symrisk.laws.numerics import numeric_law
from symrisk.precision.exact import Number, nonnegative

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_TOP = 2  # the row of the total 0
_COLUMNS = (
    "k",
    "total",
    "claim probability",
    "P(S = total)",
    "P(S <= total)",
    "reversed",
    "weighted",
)


class _Count(NamedTuple):
    parameters: dict[str, sympy.Expr]
    a: str
    b: str
    start: str


def _count(law: CountLaw) -> _Count:
    zero = f"$F${_TOP}"
    if isinstance(law, Poisson):
        return _Count({"Count_mean": law.mean}, "0", "Count_mean", f"EXP(-Count_mean*(1-{zero}))")
    if not isinstance(law, Binomial | NegativeBinomial):
        raise UnsupportedError(
            f"the workbook is for Poisson, binomial and negative binomial counts, got {shown(law)}"
        )
    parameters = {"Count_n": law.n, "Count_p": law.p}
    if isinstance(law, NegativeBinomial):
        start = f"(Count_p/(1-(1-Count_p)*{zero}))^Count_n"
        return _Count(parameters, "1-Count_p", "(Count_n-1)*Panjer_a", start)
    if law.p == 1:
        raise ParameterError("Panjer's recursion needs a binomial p below 1, got 1")
    if law.p > sympy.S.Half:
        warnings.warn(
            "for a binomial p above 1/2 the sheet's recursion can be unstable", stacklevel=5
        )
    start = f"(1-Count_p*(1-{zero}))^Count_n"
    return _Count(parameters, "-Count_p/(1-Count_p)", "-(Count_n+1)*Panjer_a", start)


def _write_recursion(sheet: "Worksheet", masses: list[float]) -> None:
    """SUMPRODUCT reads forwards only, so two columns hold the claims' masses in reverse."""
    last = _TOP + len(masses) - 1
    for column, title in enumerate(_COLUMNS, 4):
        sheet.cell(1, column, title)
    for k, mass in enumerate(masses):
        row, mirror = _TOP + k, last - k
        earlier = f"G${_TOP}:G{row - 1}"
        plain, weighted = (f"SUMPRODUCT({c}{mirror}:{c}${last - 1},{earlier})" for c in "IJ")
        recursion = f"=(Panjer_a*{plain}+Panjer_b*{weighted}/D{row})/(1-Panjer_a*$F${_TOP})"
        cells: tuple[float | str, ...] = (
            k,
            f"=D{row}*Step",
            mass,
            recursion if k else "=Panjer_start",
            f"=H{row - 1}+G{row}" if k else f"=G{row}",
            f"=F{mirror}",
            f"=D{mirror}*F{mirror}",
        )
        for column, content in enumerate(cells, 4):
            sheet.cell(row, column, content)


def _add_chart(sheet: "Worksheet", last: int) -> None:
    charts = optional("openpyxl.chart", "excel")
    chart = charts.ScatterChart(scatterStyle="line")
    points, masses = (charts.Reference(sheet, column, _TOP, column, last) for column in (5, 7))
    series = charts.Series(masses, points, title=_COLUMNS[3])
    series.smooth, series.graphicalProperties.line.width = False, 12_000
    chart.series.append(series)
    chart.legend, chart.x_axis.title, chart.y_axis.title = None, "total claims", "probability"
    chart.x_axis.delete = chart.y_axis.delete = False
    sheet.add_chart(chart, "L2")


def _usual_step(model: Compound, end: sympy.Rational) -> Fraction:
    """A round one that gives about a thousand rows, and does not swamp the claims."""
    size = numeric_law(model.claims).typical_size
    return round_step(Fraction(min(float(end) / 1_000, size / 5)))


@explained_function
def to_workbook(
    model: Compound,
    path: FilePath,
    *,
    upto: Number = None,
    step: Number = None,
    rounding: str = "mean",
    title: str | None = None,
) -> None:
    """Write an .xlsx in which the count's parameters and the claim probabilities can be changed.

    The count is Poisson, binomial or negative binomial. ``step`` and ``rounding`` are as in
    ``distribution``; claims on no lattice get a round step by default. The rows go half as far
    again as the quantile at 1 - 1e-9, or for a long tail to that at 99.99 %.

    >>> total = sr.Compound(sr.Poisson(mean=16), sr.Discrete({2: 0.5, 9: 0.5}))
    >>> sr.to_workbook(total, getfixture("tmp_path") / "panjer.xlsx", upto=300)
    """
    if not isinstance(model, Compound):
        raise ParameterError(f"to_workbook takes a Compound, got {shown(model)}")
    if checked_path(path).suffix.lower() != ".xlsx":
        raise ParameterError(f"a workbook's name ends in .xlsx, got {path}")
    openpyxl = optional("openpyxl", "excel")
    count, law = _count(model.counts), partial(model.distribution, rounding=rounding, upto=upto)
    distribution = law(step=step)
    if step is None and distribution.step is None:
        step = _usual_step(model, distribution.upto)
        distribution = law(step=step)
    if upto is not None:
        end = nonnegative(upto, "upto")
    elif distribution.is_long:
        end = min(distribution.upto, (limits.WORKBOOK_ROWS - 1) * distribution.step)
    else:
        end = 1.5 * distribution.quantile(1 - 1e-9)
    rows = max(int(end / distribution.step), 1) + 1
    limits.require_within(rows, limits.WORKBOOK_ROWS, "the number of rows (see step= and upto=)")
    if not law(method="pgf", step=step).pmf(0) > 1e-300:
        raise ParameterError(
            "P(S = 0) is below what a spreadsheet can hold, so its recursion cannot start; "
            "distribution() has no such limit"
        )
    book, last = openpyxl.Workbook(), _TOP + rows - 1
    sheet = book.active
    sheet.title = "Panjer"
    heading = shown(model, 200) if title is None else str(title)
    sheet["A1"] = "".join(c if c.isprintable() else " " for c in heading)
    sheet["A1"].data_type = "s"  # or a leading = would make it a formula
    inputs = {name: float(value) for name, value in count.parameters.items()}
    inputs["Step"] = float(distribution.step)
    derived = {
        "Panjer_a": f"={count.a}",
        "Panjer_b": f"={count.b}",
        "Panjer_start": f"={count.start}",
        "Mass_shown": f"=H{last}",
        "Check": '=IF(Panjer_start<1E-300,"the start underflows",'
        f'IF(OR(MIN(G{_TOP}:G{last})<-1E-12,Mass_shown>1.000000001),"unstable",'
        'IF(Mass_shown<0.999999,"mass beyond the rows","ok")))',
    }
    for row, (name, content) in enumerate({**inputs, **derived}.items(), 3):
        sheet.cell(row, 1, name)
        sheet.cell(row, 2, content)
        book.defined_names[name] = openpyxl.workbook.defined_name.DefinedName(
            name, attr_text=f"Panjer!$B${row}"
        )
    _write_recursion(sheet, distribution.claim_masses(rows).tolist())
    changeable = [*sheet["B"][2 : 2 + len(inputs)], *sheet["F"][_TOP - 1 :]]
    for cell in changeable:
        cell.fill = openpyxl.styles.PatternFill("solid", fgColor="FFF2CC")
    for cell in sheet[1]:
        cell.font = openpyxl.styles.Font(bold=True)
    for letter in "ABFGH":
        sheet.column_dimensions[letter].width = 22
    sheet.freeze_panes = "A2"
    _add_chart(sheet, last)
    content = io.BytesIO()
    book.save(content)
    write_whole(path, content.getvalue())
