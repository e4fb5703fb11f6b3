"""The derivation of the series for a linear barrier."""

import sympy

from symrisk.algebra.rational import S
from symrisk.algebra.symbols import fresh_symbol
from symrisk.dividends.linear.values import LinearSeries
from symrisk.results.derivation import Step
from symrisk.results.printing import equation, length
from symrisk.results.root_names import LONGEST_EXPANSION
from symrisk.surplus.closed.steps import annihilator_step, shorter


def series_steps(
    series: LinearSeries, label: sympy.Expr, taken: tuple[sympy.Symbol, ...]
) -> list[Step]:
    (x, b), operator, slope, paid = label.args, series.operator, series.slope, series.discount != 0
    names = ("s", "y", "i", "R", "S", "beta")
    s, y, i, root, shift, beta = (fresh_symbol(name, taken) for name in names)
    each_root, amplitude = (
        sympy.Symbol(f"{name}_{i}") for name in (root, fresh_symbol("A", taken))
    )
    in_b = sympy.Derivative(label, b)
    first = operator(sympy.Lambda(x, label), x, y) + slope * in_b
    pde = operator.ode(label, x) + sympy.expand_mul(slope * operator.annihilator(in_b, x))
    pde = pde.as_content_primitive()[1]  # a fraction around a derivative is hard to read
    annihilator = operator.annihilator.symbol
    characteristic = operator.written_symbol.xreplace({S: root}) + slope * shift
    polynomial = shorter(
        operator.ode.symbol.factored(root) + slope * shift * annihilator.factored(root),
        sympy.Function("D")(root) * characteristic,
    )
    order = operator.ode.symbol.degree
    conditions = []
    for factor, multiplicity in annihilator.irreducible_factors():
        pole = (factor.at_zero() / factor.leading).simplest() if factor.degree == 1 else beta
        power = fresh_symbol("j", taken) if multiplicity > 1 else sympy.S.One
        line = [equation(sympy.Sum(amplitude / (each_root + pole) ** power, (i, 1, order)), 0)]
        line += [f"for `{power} = 1` to {multiplicity}"] * (multiplicity > 1)
        line += [r"for each root `-\beta` of `D`"] * (factor.degree > 1)
        conditions.append(tuple(line))
    new_root, new_shift, new_amplitude = sympy.symbols("R_star S_star A_star")
    start = (
        "The first term has `R_1 = -S > 0` and `A_1 = 1/R_1`, as when ruin is ignored."
        if paid
        else "The first term has `S = 0`, and is the survival probability without a barrier."
    )
    return [
        Step(
            "Integro-differential equation",
            "Between claims the surplus and the barrier both rise. On the barrier, more capital is "
            "paid out at once.",
            (
                (equation(first, 0),),
                (equation(sympy.Function(f"{label.func}_x")(b, b), int(paid)),),
            ),
        ),
        annihilator_step(operator, s),
        Step(
            "Partial differential equation",
            "Applying `D` in `x` leaves constant coefficients.",
            ((equation(pde, 0),),) if length(pde) < 2 * LONGEST_EXPANSION else (),
        ),
        Step(
            "Characteristic equation",
            "A product of exponentials with the rates `R` in `x` and `S` in `b` solves it when:",
            ((equation(polynomial.as_content_primitive(radical=False)[1], 0),),),
        ),
        Step(
            "Conditions on the coefficients",
            "For one `S`, a sum over the roots `R_i`, with the amplitudes `A_i`, solves the first "
            "equation too when the terms "
            "that the integral leaves cancel. The residues of the scale function do that.",
            tuple(conditions),
        ),
        Step(
            "Recursion",
            f"{start} Each root but the first leaves an exponential in the slope on the barrier. A "
            "new term, marked by a star, cancels it with its own first root, the one with a "
            "positive real part.",
            (
                (equation(new_root + new_shift, each_root + shift),),
                (equation(new_amplitude * new_root, -amplitude * each_root),),
            ),
        ),
        Step(
            "Evaluation",
            "The tree grows too fast to be summed. Terms of the same kind are placed where its "
            "exponentials are approximated worst, and weighted by one linear system. Each solves "
            "the equation exactly, so a bound on the remaining slope bounds the error.",
        ),
    ]
