"""``to_workbook``: Panjer's recursion in live spreadsheet formulas, after Hipp and Pfeifer."""

import io
import math
import warnings
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy

from symrisk import limits
from symrisk.aggregate.compound import Compound
from symrisk.aggregate.lattice.claims import round_step
from symrisk.aggregate.lattice.distribution import LatticeDistribution
from symrisk.algebra.calls import explained_function
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.export.files import FilePath, checked_path, optional, write_whole
from symrisk.laws.counting import CountLaw
from symrisk.laws.counts import Binomial, NegativeBinomial, Poisson
from symrisk.laws.numerics import numeric_law
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, nonnegative
from symrisk.precision.rounding import typed_text
from symrisk.results.figures import LEVELS

if TYPE_CHECKING:
    from openpyxl.cell import Cell, MergedCell
    from openpyxl.worksheet.worksheet import Worksheet

_TOP = 2  # the row of the total 0
_PROBABILITY = "[>=0.000001]0.00000000;[>0]0.00E+00;General"
_NUMBER = "General"
_COLUMNS = (
    "Steps\nk",
    "Amount\nx = k \N{MULTIPLICATION SIGN} step",
    "Claim\nP(X = x)",
    "Total\nP(S = x)",
    "Total\nP(S \N{LESS-THAN OR EQUAL TO} x)",
    "For the recursion\nP(X = x), reversed",
    "For the recursion\nk P(X = x), reversed",
)
_WIDTHS = dict(zip("ABCDEFGHIJ", (36, 21, 15, 7, 13, 13, 13, 13, 20, 22), strict=True))
_LABELS = {
    "Count_mean": "Mean number of claims",
    "Count_n": "Parameter n of the count",
    "Count_p": "Parameter p of the count",
    "Step": "Step between amounts",
    "Mean": "Mean of the total",
    "Mass_shown": "Probability within the rows",
    "Check": "Check",
    "Panjer_a": "Panjer's a",
    "Panjer_b": "Panjer's b",
    "Panjer_start": "Start, P(S = 0)",
    "Steps_beyond": "Mean steps of a claim beyond the rows",
}
_LEVEL_DOUBT = "1E-13"  # a sum of doubles may fall just short of a level that it equals
_CHART_ROWS, _CHART_POINTS, _CHART_LEVEL = 18, 100, 0.99


class _Count(NamedTuple):
    parameters: dict[str, sympy.Expr]
    a: str
    b: str
    start: str
    mean: str


def _count(law: CountLaw) -> _Count:
    zero = f"$F${_TOP}"
    if isinstance(law, Poisson):
        return _Count(
            {"Count_mean": law.mean},
            "0",
            "Count_mean",
            f"EXP(-Count_mean*(1-{zero}))",
            "Count_mean",
        )
    if not isinstance(law, Binomial | NegativeBinomial):
        raise UnsupportedError(
            f"the workbook is for Poisson, binomial and negative binomial counts, got {shown(law)}"
        )
    parameters = {"Count_n": law.n, "Count_p": law.p}
    if isinstance(law, NegativeBinomial):
        start = f"(Count_p/(1-(1-Count_p)*{zero}))^Count_n"
        return _Count(
            parameters, "1-Count_p", "(Count_n-1)*Panjer_a", start, "Count_n*(1-Count_p)/Count_p"
        )
    if law.p == 1:
        raise ParameterError("Panjer's recursion needs a binomial p below 1, got 1")
    if law.p > sympy.S.Half:
        warnings.warn(
            "for a binomial p above 1/2 the sheet's recursion can be unstable", stacklevel=4
        )
    start = f"(1-Count_p*(1-{zero}))^Count_n"
    return _Count(
        parameters, "-Count_p/(1-Count_p)", "-(Count_n+1)*Panjer_a", start, "Count_n*Count_p"
    )


def _style(cells: Iterable["Cell | MergedCell"], role: str) -> None:
    styles = optional("openpyxl.styles", "excel")
    fill = styles.PatternFill("solid", fgColor="FFF2CC" if role == "input" else "DDE5F0")
    for cell in cells:
        cell.fill = fill
        if role == "heading":
            side = "left" if cell.column in (1, 3) else "right"
            cell.font = styles.Font(name="Calibri", size=11, bold=True)
            cell.alignment = styles.Alignment(
                side, "center", wrap_text=True, indent=cell.column == 3
            )


def _amount_format(step: sympy.Rational) -> str:
    """With as many decimals as the step has."""
    if not (text := typed_text(step)) or "e" in text:
        return _NUMBER
    places = len(text.partition(".")[2])
    return "#,##0" + f".{'0' * places}" * bool(places)


def _write_recursion(sheet: "Worksheet", masses: list[float], amounts: str) -> None:
    """SUMPRODUCT reads forwards only, so two columns hold the claims' masses in reverse."""
    last = _TOP + len(masses) - 1
    forms = ("0", amounts, *[_PROBABILITY] * 5)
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
        for column, (content, form) in enumerate(zip(cells, forms, strict=True), 4):
            sheet.cell(row, column, content).number_format = form
    _style(sheet["F"][_TOP - 1 : last], "input")


def _append(sheet: "Worksheet", row: int, heading: list[Any], lines: list[list[Any]]) -> int:
    """A block in the first three columns; gives the row at which the next one starts."""
    for i, line in enumerate([heading, *lines], row):
        for column, content in enumerate(line, 1):
            sheet.cell(i, column).value = content
        sheet.cell(i, 1).alignment, sheet.cell(i, 2).alignment, sheet.cell(i, 3).alignment = (
            _sides()
        )
    _style(sheet[row][:3], "heading")
    return row + len(lines) + 2


def _sides() -> tuple[Any, Any, Any]:
    align = optional("openpyxl.styles", "excel").Alignment
    return align("left"), align("right"), align("left", indent=1)


def _write_named(sheet: "Worksheet", row: int, heading: str, cells: Mapping[str, object]) -> int:
    """Each cell gets its name, which the third column shows."""
    names = optional("openpyxl.workbook.defined_name", "excel")
    book: Any = sheet.parent
    for i, name in enumerate(cells, row + 1):
        book.defined_names[name] = names.DefinedName(name, attr_text=f"Panjer!$B${i}")
    lines = [[_LABELS[name], content, name] for name, content in cells.items()]
    return _append(sheet, row, [heading, "Value", "Name"], lines)


def _steps_beyond(model: Compound, law: LatticeDistribution, masses: Array) -> float | str:
    """What the claims that are larger than the last row add to a claim's mean, in steps."""
    if math.isinf(law.mean):
        return "infinite"
    if not model.counts.mean or 1 - masses.sum() < 1e-15:
        return 0.0
    whole = law.mean / float(model.counts.mean * law.step)
    rest = float(whole - masses @ np.arange(len(masses)))
    return rest if rest > 1e-12 * whole else 0.0


def _write_results(sheet: "Worksheet", row: int, count: _Count, last: int, amounts: str) -> int:
    def column(letter: str) -> str:
        return f"${letter}${_TOP}:${letter}${last}"

    claim = f"Step*(SUMPRODUCT({column('D')},{column('F')})+Steps_beyond)"
    results = {
        "Mean": f"=IF(ISNUMBER(Steps_beyond),{count.mean}*{claim},Steps_beyond)",
        "Mass_shown": f"=H{last}",
        "Check": '=IF(Panjer_start<1E-300,"the start underflows",'
        f'IF(OR(MIN({column("G")})<-1E-12,Mass_shown>1.000000001),"unstable",'
        'IF(Mass_shown<0.999999,"mass beyond the rows","ok")))',
    }
    sheet.cell(row + 1, 2).number_format = (
        f"{amounts}{'.' * ('.' not in amounts)}00" if amounts != _NUMBER else amounts
    )
    sheet.cell(row + 2, 2).number_format = _PROBABILITY
    row = _write_named(sheet, row, "Results", results)
    lines: list[list[object]] = []
    for i, level in enumerate(LEVELS, row + 1):
        below = f"SUMPRODUCT(--({column('H')}<A{i}-{_LEVEL_DOUBT}))"
        found = f'IF({below}<ROWS({column("H")}),INDEX({column("E")},{below}+1),"beyond the rows")'
        is_sound = 'OR(Check="ok",Check="mass beyond the rows")'
        lines.append([float(level), f"=IF({is_sound},{found},Check)"])
        sheet.cell(i, 1).number_format, sheet.cell(i, 2).number_format = "0.0##%", amounts
        _style([sheet.cell(i, 1)], "input")
    return _append(sheet, row, ["Level", "Value at risk (VaR)"], lines)


def _lay_out(sheet: "Worksheet", heading: str, last: int) -> None:
    """One page wide, without the working columns, so that the chart is whole on the first."""
    sheet["A1"] = "".join(c if c.isprintable() else " " for c in heading)
    sheet["A1"].data_type = "s"  # or a leading = would make it a formula
    _style(sheet[1], "heading")
    sheet.merge_cells("A1:C1")
    sheet.row_dimensions[1].height = 15 * max(2, math.ceil(len(heading) / 60)) + 4
    for letter, width in _WIDTHS.items():
        sheet.column_dimensions[letter].width = width
    sheet.freeze_panes, sheet.print_title_rows, sheet.print_area = "A2", "1:1", f"A1:H{last}"
    properties = optional("openpyxl.worksheet.properties", "excel")
    sheet.sheet_properties.pageSetUpPr = properties.PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToHeight = 0
    sheet.page_margins.left = sheet.page_margins.right = 0.5


def _add_chart(sheet: "Worksheet", row: int, last: int) -> None:
    charts = optional("openpyxl.chart", "excel")
    chart = charts.ScatterChart(scatterStyle="line")
    points, masses = (charts.Reference(sheet, column, _TOP, column, last) for column in (5, 7))
    series = charts.Series(masses, points, title="P(S = x)")
    series.smooth, series.graphicalProperties.line.width = False, 12_000
    chart.series.append(series)
    chart.legend, chart.x_axis.title, chart.y_axis.title = None, "total claims x", "P(S = x)"
    chart.x_axis.delete = chart.y_axis.delete = False
    chart.x_axis.number_format = chart.y_axis.number_format = _NUMBER
    chart.x_axis.majorGridlines, chart.x_axis.scaling.min, chart.y_axis.scaling.min = None, 0, 0
    chart.x_axis.title.overlay = chart.y_axis.title.overlay = False
    anchors = optional("openpyxl.drawing.spreadsheet_drawing", "excel")
    corners = (
        anchors.AnchorMarker(col=c, row=r - 1) for c, r in ((0, row), (3, row + _CHART_ROWS))
    )
    sheet.add_chart(chart, anchors.TwoCellAnchor("twoCell", *corners))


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
    """Write Panjer's recursion as an .xlsx of live formulas, with the mean, the VaR and a chart.

    The count's parameters, the claim probabilities and the levels can be changed in the sheet.

    Args:
        model: A ``Compound`` with a Poisson, binomial or negative binomial count.
        path: The file to write.
        upto: The total of the last row. By default the rows go half as far again as the quantile at
            1 - 1e-9, or for a long tail to that at 99.99 %.
        step: As in ``distribution``; claims on no lattice get a round one by default.
        rounding: As in ``distribution``.
        title: The sheet's heading; by default the model.

    Returns:
        Nothing; the result is the file.

    >>> import tempfile
    >>> total = sr.Compound(sr.Poisson(mean=16), sr.Discrete({2: 0.5, 9: 0.5}))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     sr.to_workbook(total, f"{folder}/panjer.xlsx", upto=300)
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
    masses, amounts = distribution.claim_masses(rows), _amount_format(distribution.step)
    _write_recursion(sheet, masses.tolist(), amounts)
    inputs = {name: float(value) for name, value in count.parameters.items()}
    inputs["Step"] = float(distribution.step)
    _style(sheet["B"][3 : 3 + len(inputs)], "input")
    row = _write_named(sheet, 3, "Inputs (shaded cells can be changed)", inputs)
    row = _write_results(sheet, row, count, last, amounts)
    constants: dict[str, object] = {
        f"Panjer_{k}": f"={getattr(count, k)}" for k in ("a", "b", "start")
    }
    constants["Steps_beyond"] = _steps_beyond(model, distribution, masses)
    sheet.cell(row + 3, 2).number_format = sheet.cell(row + 4, 2).number_format = _PROBABILITY
    row = _write_named(sheet, row, "Recursion", constants)
    # A long tail would squeeze the body against the axis.
    drawn = 2 * np.searchsorted(distribution.to_numpy()[1].cumsum(), _CHART_LEVEL)
    _add_chart(sheet, row, min(last, _TOP + max(int(drawn), _CHART_POINTS)))
    sheet["A2"] = distribution.remark or None
    _lay_out(
        sheet, shown(model, 200) if title is None else str(title), max(last, row + _CHART_ROWS)
    )
    content = io.BytesIO()
    book.save(content)
    write_whole(path, content.getvalue())
