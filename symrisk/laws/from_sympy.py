"""The random variables of ``sympy.stats``."""

from collections.abc import Callable

import sympy

from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws import counts
from symrisk.laws.base import Law
from symrisk.laws.density import Density
from symrisk.laws.discrete import Discrete
from symrisk.laws.gamma import Exponential, Gamma
from symrisk.laws.parametric import LogNormal, Lomax, Pareto, Uniform, Weibull
from symrisk.laws.parametric.burr import Burr
from symrisk.laws.parametric.inverse_gamma import InverseGamma
from symrisk.laws.parametric.inverse_gaussian import InverseGaussian

_FAMILIES: dict[str, Callable[..., Law]] = {
    "Exponential": Exponential,
    "Gamma": lambda k, theta: Gamma(shape=k, scale=theta),
    "ChiSquared": lambda k: Gamma(shape=k / 2, scale=2),
    "LogNormal": lambda mean, std: LogNormal(mu=mean, sigma=std),
    "Weibull": lambda alpha, beta: Weibull(shape=beta, scale=alpha),
    "Rayleigh": lambda sigma: Weibull(shape=2, scale=sympy.sqrt(2) * sigma),
    "Pareto": lambda xm, alpha: Pareto(shape=alpha, scale=xm),
    "Lomax": lambda alpha, lamda: Lomax(shape=alpha, scale=lamda),
    "LogLogistic": lambda alpha, beta: Burr(c=beta, k=1, scale=alpha),
    "Uniform": lambda left, right: Uniform(low=left, high=right),
    "GaussianInverse": lambda mean, shape: InverseGaussian(mean=mean, shape=shape),
    "GammaInverse": lambda a, b: InverseGamma(shape=a, scale=b),
    "Poisson": counts.Poisson,
    "Binomial": lambda n, p, success, failure: counts.Binomial(n=n, p=p),
    "Geometric": lambda p: counts.ZeroModified(counts.Geometric(p), p0=0),
    "Logarithmic": counts.Logarithmic,
}


def _of_variable(variable: sympy.Expr) -> Law:
    space = variable.pspace
    peer = getattr(space, "distribution", None)
    name = type(peer).__name__.removesuffix("Distribution")
    if peer is None or any(part.has(type(variable)) for part in peer.args):
        raise UnsupportedError(f"{shown(variable)} is no single variable with fixed parameters")
    if name == "NegativeBinomial":  # whose p has changed its meaning between SymPy's releases
        return counts.NegativeBinomial(
            n=peer.r, p=1 - sympy.simplify(peer.pdf(1) / peer.pdf(0) / peer.r)
        )
    if name in _FAMILIES and (name != "Binomial" or peer.args[2:] == (1, 0)):
        return _FAMILIES[name](*peer.args)
    if space.is_Finite:
        if getattr(peer, "is_symbolic", False):
            raise UnsupportedError(
                f"the values of {shown(variable)} cannot be listed; give numbers"
            )
        return Discrete(dict(peer.dict))
    if not (space.is_Continuous and isinstance(peer.set, sympy.Interval)):
        raise UnsupportedError(
            f"symrisk has no law for SymPy's {name}; give its masses to Discrete"
        )
    if peer.set.start.is_extended_negative:
        raise ParameterError(
            f"claims must not be negative, but {shown(variable)} starts at {peer.set.start}"
        )
    x = fresh_symbol("x", peer.free_symbols)
    return Density(peer.pdf(x), x, peer.set)


def from_sympy(expression: sympy.Expr) -> Law:
    """Also of a sum of multiples of independent variables."""
    from sympy.stats.rv import RandomSymbol

    variables = sorted(expression.atoms(RandomSymbol), key=str)
    plain = {variable: sympy.Dummy() for variable in variables}
    form = expression.xreplace(plain)
    factors = [form.diff(symbol) for symbol in plain.values()]
    if not variables or any(factor.has(*plain.values()) for factor in factors):
        raise UnsupportedError(
            f"only sums of multiples of random variables convert, got {shown(expression)}; "
            "give its density to Density"
        )
    first, *others = (
        _of_variable(v) * factor for v, factor in zip(variables, factors, strict=True)
    )
    return sum(others, first) + form.xreplace(dict.fromkeys(plain.values(), sympy.S.Zero))
