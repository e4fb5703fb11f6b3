"""Symbolic-first actuarial risk theory: every digit is right, or symrisk says it cannot tell.

The names in ``__all__`` are the public API; the modules behind them are private.
"""

from symrisk._version import __version__
from symrisk.aggregate.approximations import Approximation
from symrisk.aggregate.compound import Compound
from symrisk.aggregate.distribution import LatticeDistribution
from symrisk.aggregate.error_bound import ErrorBound
from symrisk.aggregate.portfolio import Portfolio
from symrisk.algebra.derivation import Derivation, Step
from symrisk.algebra.matrices import matrix_exponential
from symrisk.algebra.solution import Solution
from symrisk.dividends.horizontal import HorizontalBarrier
from symrisk.dividends.strategy import Strategy, optimal_strategy
from symrisk.errors import (
    InputFileError,
    LimitError,
    ParameterError,
    PrecisionError,
    SymriskError,
    UnsupportedError,
)
from symrisk.laws.base import ClaimLaw, Law
from symrisk.laws.counting import CountLaw
from symrisk.laws.counts import (
    Binomial,
    Geometric,
    Logarithmic,
    NegativeBinomial,
    Poisson,
    ZeroModified,
)
from symrisk.laws.discrete import Discrete, Empirical
from symrisk.laws.gamma import Erlang, Exponential, Gamma
from symrisk.laws.layer import Layer
from symrisk.laws.mixtures import ExponentialMixture, Mixture
from symrisk.laws.phase_type import Hypoexponential, PhaseType
from symrisk.precision.rounding import Enclosure
from symrisk.readers.model_text import parse
from symrisk.ruin.model import CramerLundberg

__all__ = [
    "Approximation",
    "Binomial",
    "ClaimLaw",
    "Compound",
    "CountLaw",
    "CramerLundberg",
    "Derivation",
    "Discrete",
    "Empirical",
    "Enclosure",
    "Erlang",
    "ErrorBound",
    "Exponential",
    "ExponentialMixture",
    "Gamma",
    "Geometric",
    "HorizontalBarrier",
    "Hypoexponential",
    "InputFileError",
    "LatticeDistribution",
    "Law",
    "Layer",
    "LimitError",
    "Logarithmic",
    "Mixture",
    "NegativeBinomial",
    "ParameterError",
    "PhaseType",
    "Poisson",
    "Portfolio",
    "PrecisionError",
    "Solution",
    "Step",
    "Strategy",
    "SymriskError",
    "UnsupportedError",
    "ZeroModified",
    "__version__",
    "matrix_exponential",
    "optimal_strategy",
    "parse",
]
