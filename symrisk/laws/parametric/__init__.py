"""Laws whose Laplace transform is not rational. Pickles of 0.1.0 look for them here."""

from symrisk.laws.parametric.lognormal import LogNormal as LogNormal
from symrisk.laws.parametric.power_tails import Lomax as Lomax
from symrisk.laws.parametric.power_tails import Pareto as Pareto
from symrisk.laws.parametric.uniform import Uniform as Uniform
from symrisk.laws.parametric.weibull import Weibull as Weibull
