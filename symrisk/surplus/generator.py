"""The generator of a surplus, in plain SymPy."""

from contextlib import suppress

import sympy
from sympy.core.function import AppliedUndef

from symrisk.algebra.elementary import NotElementaryError
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.symbols import fresh_symbol, matching
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.exact import Number, exact
from symrisk.results.nodes import ValueAt, explicit
from symrisk.surplus.cells import JointPenalty
from symrisk.surplus.closed.sources import sources
from symrisk.surplus.penalty import DEFICIT, Penalty
from symrisk.surplus.process import Surplus, generator


def _plain(function: ExpPolynomial, x: sympy.Expr) -> sympy.Expr:
    """With irrational exponents it stays a node, which prints as its formula and is exact."""
    node = ValueAt(function, x)
    return explicit(node) if all(group.degree == 1 for group in function.groups) else node


def _claim_term(model: Surplus, unknown: sympy.Expr, below: sympy.Expr) -> sympy.Expr:
    """E[g(x - X)]; ``below`` is in the deficit."""
    (x,), claims = unknown.args, model.claims
    y = fresh_symbol("y", (x, *model.parameters, *below.free_symbols))
    atoms, pieces = claims.parts()
    terms = [
        mass
        * sympy.Piecewise(
            (unknown.func(x - size), x >= size), (below.xreplace({DEFICIT: size - x}), True)
        )
        for size, mass in atoms.items()
    ]
    if claims.is_rational:
        density = _plain(ExpPolynomial(claims.rational_transform), y)
    else:
        cut = (
            sympy.Piecewise((law.pdf(shift + y), True if end is None else y < end), (0, True)) * w
            for w, law, shift, end in pieces
        )
        density = sympy.Add(*cut)
    if density != 0:
        terms.append(sympy.Integral(unknown.func(x - y) * density, (y, 0, x)))
    if density == 0 or below == 0:
        return explicit(sympy.Add(*terms)) if atoms else sympy.Add(*terms)
    try:
        one = sympy.S.One
        forcing = Penalty(expr=below).forcing(claims, generator(claims, one, one, one))
        return sympy.Add(*terms) - _plain(forcing, x)
    except UnsupportedError:
        with suppress(UnsupportedError, NotElementaryError):
            cells = JointPenalty(expr=below).cells if claims.is_rational else None
            parts = (part for cell in cells or () for part in sources(claims, cell))
            if cells:
                return sympy.Add(
                    *terms, *(w * explicit(ValueAt(f, x + shift)) for w, f, shift in parts)
                )
        return sympy.Add(*terms) + sympy.Integral(
            below.xreplace({DEFICIT: y - x}) * density, (y, x, sympy.oo)
        )


def written_generator(model: Surplus, unknown: sympy.Expr, below: Number) -> sympy.Expr:
    if not (isinstance(unknown, AppliedUndef) and [a.is_Symbol for a in unknown.args] == [True]):
        raise ParameterError(
            f"generator takes g(x), for a sympy.Function g and a symbol x; got {shown(unknown)}"
        )
    (x,), worth = unknown.args, exact(below, "below")
    if matching(x, model.parameters):
        raise ParameterError(f"{x} is a parameter of the model; give the variable another name")
    worth = worth.xreplace(dict.fromkeys(matching(x, worth.free_symbols), -DEFICIT))
    local = (model.premium + model.interest * x) * unknown.diff(x) - model.intensity * unknown
    jumps = sympy.Add(
        *(
            model.intensity * term
            for term in sympy.Add.make_args(_claim_term(model, unknown, worth))
        )
    )
    return model.volatility**2 / 2 * unknown.diff(x, 2) + local + jumps
