"""Symbolic-first actuarial risk theory: every digit is right, or symrisk says it cannot tell.

The names in ``__all__`` are the public API; the modules behind them are private.
"""

from symrisk import old_pickles as _old_pickles  # noqa: F401
from symrisk import testing
from symrisk._version import __version__
from symrisk.aggregate.approximations import Approximation
from symrisk.aggregate.base import Distribution
from symrisk.aggregate.compound import Compound
from symrisk.aggregate.error_bound import ErrorBound
from symrisk.aggregate.lattice.distribution import LatticeDistribution
from symrisk.aggregate.portfolio import Portfolio
from symrisk.aggregate.pricing.layer import AggregateLayer
from symrisk.aggregate.pricing.premium import premium
from symrisk.aggregate.total import IndependentSum
from symrisk.aggregate.true.distribution import ModelDistribution
from symrisk.algebra.matrices import matrix_exponential
from symrisk.dividends.bands.strategy import Strategy, optimal_strategy
from symrisk.dividends.horizontal.barrier import HorizontalBarrier
from symrisk.dividends.injections import CapitalInjections
from symrisk.dividends.linear.barrier import LinearBarrier
from symrisk.dividends.linear.paper_terms import Term
from symrisk.dividends.linear.quantities import PartialSum, SeriesSolution
from symrisk.dividends.threshold.strategy import Threshold
from symrisk.equations.solve import solve
from symrisk.errors import (
    InputFileError,
    LimitError,
    ParameterError,
    PrecisionError,
    SymriskError,
    UnsupportedError,
)
from symrisk.export.code import to_code
from symrisk.export.document import to_latex_document
from symrisk.export.plots import plot
from symrisk.export.workbook import to_workbook
from symrisk.fitting.fit import fit
from symrisk.fitting.phases import PhaseTypeFit
from symrisk.fitting.ranking import Ranking
from symrisk.fitting.result import Fit
from symrisk.laws.base import ClaimLaw, Law
from symrisk.laws.conversion import law
from symrisk.laws.counting import CountLaw
from symrisk.laws.counts import (
    Binomial,
    Geometric,
    Logarithmic,
    NegativeBinomial,
    Poisson,
    ZeroModified,
)
from symrisk.laws.density import Density
from symrisk.laws.discrete import Discrete, Empirical
from symrisk.laws.gamma import Erlang, Exponential, Gamma
from symrisk.laws.layer import Layer
from symrisk.laws.mixed_poisson import MixedPoisson
from symrisk.laws.mixtures import ExponentialMixture, Mixture
from symrisk.laws.parametric import LogNormal, Lomax, Pareto, Uniform, Weibull
from symrisk.laws.parametric.burr import Burr
from symrisk.laws.parametric.generalized_pareto import GeneralizedPareto
from symrisk.laws.parametric.inverse_gamma import InverseGamma
from symrisk.laws.parametric.inverse_gaussian import InverseGaussian
from symrisk.laws.parametric.log_gamma import LogGamma
from symrisk.laws.phase_type import Hypoexponential, PhaseType
from symrisk.laws.truncated import Spliced, Truncated
from symrisk.precision.rounding import Enclosure, Rounded
from symrisk.readers.claims import read_claims
from symrisk.readers.model_text import parse
from symrisk.readers.mortality import read_mortality
from symrisk.readers.policies import read_portfolio
from symrisk.results.derivation import Derivation, Step
from symrisk.results.solution import Solution
from symrisk.results.table import Table
from symrisk.ruin.approximations.comparison import Comparison, ComparisonRow
from symrisk.ruin.discrete.model import DiscreteTime
from symrisk.ruin.model import CramerLundberg
from symrisk.ruin.optimal_retention import OptimalRetention, optimal_retention
from symrisk.ruin.renewal_arrivals import SparreAndersen
from symrisk.simulation.estimate import Estimate
from symrisk.simulation.integral_equation import FixedPoint, solve_integral_equation
from symrisk.simulation.paths import SamplePath
from symrisk.simulation.simulate import Simulation, simulate
from symrisk.verification.report import Verification, VerificationRow
from symrisk.verification.verify import verify

__all__ = [
    "AggregateLayer",
    "Approximation",
    "Binomial",
    "Burr",
    "CapitalInjections",
    "ClaimLaw",
    "Comparison",
    "ComparisonRow",
    "Compound",
    "CountLaw",
    "CramerLundberg",
    "Density",
    "Derivation",
    "Discrete",
    "DiscreteTime",
    "Distribution",
    "Empirical",
    "Enclosure",
    "Erlang",
    "ErrorBound",
    "Estimate",
    "Exponential",
    "ExponentialMixture",
    "Fit",
    "FixedPoint",
    "Gamma",
    "GeneralizedPareto",
    "Geometric",
    "HorizontalBarrier",
    "Hypoexponential",
    "IndependentSum",
    "InputFileError",
    "InverseGamma",
    "InverseGaussian",
    "LatticeDistribution",
    "Law",
    "Layer",
    "LimitError",
    "LinearBarrier",
    "LogGamma",
    "LogNormal",
    "Logarithmic",
    "Lomax",
    "MixedPoisson",
    "Mixture",
    "ModelDistribution",
    "NegativeBinomial",
    "OptimalRetention",
    "ParameterError",
    "Pareto",
    "PartialSum",
    "PhaseType",
    "PhaseTypeFit",
    "Poisson",
    "Portfolio",
    "PrecisionError",
    "Ranking",
    "Rounded",
    "SamplePath",
    "SeriesSolution",
    "Simulation",
    "Solution",
    "SparreAndersen",
    "Spliced",
    "Step",
    "Strategy",
    "SymriskError",
    "Table",
    "Term",
    "Threshold",
    "Truncated",
    "Uniform",
    "UnsupportedError",
    "Verification",
    "VerificationRow",
    "Weibull",
    "ZeroModified",
    "__version__",
    "fit",
    "law",
    "matrix_exponential",
    "optimal_retention",
    "optimal_strategy",
    "parse",
    "plot",
    "premium",
    "read_claims",
    "read_mortality",
    "read_portfolio",
    "simulate",
    "solve",
    "solve_integral_equation",
    "testing",
    "to_code",
    "to_latex_document",
    "to_workbook",
    "verify",
]
