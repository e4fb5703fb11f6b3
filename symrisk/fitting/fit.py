"""``fit``: from the user's arguments to one fit, or a ranking of several."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial

import sympy

from symrisk.algebra.calls import explained_function
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.fitting.by_symbols import BySymbols
from symrisk.fitting.claim_families import CLAIM_FAMILIES
from symrisk.fitting.count_families import COUNT_FAMILIES, ZeroModified
from symrisk.fitting.family import Family
from symrisk.fitting.parametric import ParametricFit, given_values
from symrisk.fitting.phases import PhaseTypeFit
from symrisk.fitting.ranking import Ranking, ranked
from symrisk.fitting.result import Fit
from symrisk.fitting.sample import Sample, read_sample
from symrisk.laws.base import ClaimLaw, Law
from symrisk.laws.conversion import law
from symrisk.laws.counting import CountLaw
from symrisk.laws.discrete import Empirical
from symrisk.laws.mixtures import ExponentialMixture
from symrisk.laws.phase_type import PhaseType
from symrisk.precision.exact import Number
from symrisk.precision.refine import checked_digits

Choice = type[Law] | Law | str
FAMILIES = {family.kind: family for family in (*CLAIM_FAMILIES, *COUNT_FAMILIES)}
_KINDS: list[type[Law]] = [*FAMILIES, PhaseType, ExponentialMixture]
NAMED = {kind.__name__: kind for kind in _KINDS}
_GROUPS: dict[type, tuple[Family, ...]] = {ClaimLaw: CLAIM_FAMILIES, CountLaw: COUNT_FAMILIES}
_PHASE_DIGITS, _PHASES, _EXPONENTIALS = 5, 20, 4


def _kind(choice: object) -> object:
    if not isinstance(choice, str):
        return choice
    by_name = {name.lower(): kind for name, kind in NAMED.items()}
    if (kind := by_name.get("".join(filter(str.isalpha, choice.lower())))) is None:
        raise ParameterError(f"there is no family {shown(choice)}; there are {', '.join(NAMED)}")
    return kind


def _family(kind: object) -> Family:
    if isinstance(kind, Law):
        return BySymbols(kind)
    if not (isinstance(kind, type) and issubclass(kind, Law)):
        raise ParameterError(f"family must be a class such as sr.LogNormal, got {shown(kind)}")
    if kind in FAMILIES:
        return FAMILIES[kind]
    if kind.__module__.startswith("symrisk."):
        raise UnsupportedError(
            f"{kind.__name__} has no fixed parameters to estimate; give such a law with symbols "
            f"in place of the unknowns, or zero_modified=True, or one of {', '.join(NAMED)}"
        )
    return BySymbols(kind(**{name: sympy.Symbol(name, positive=True) for name in kind._fields}))


def _own(family: Family, given: object) -> object:
    """In a ranking, a value applies to the families that have such a parameter."""
    if not isinstance(given, Mapping):
        return given
    return {key: value for key, value in given.items() if str(key) in family.ranges}


@explained_function
def fit(
    data: object,
    family: Choice | Sequence[Choice] = ClaimLaw,
    *,
    fixed: Mapping[str, Number] | None = None,
    truncation: object = None,
    censoring: object = None,
    excess_over: Number = None,
    zero_modified: bool = False,
    phases: int | None = None,
    start: Mapping[str, Number] | None = None,
    digits: int | None = None,
) -> Fit | Ranking:
    """The law of a family that makes the data most likely.

    It maximises ``sum(log f(x)) + sum(log P(X > limit)) - sum(log P(X > threshold))``, over the
    known, the censored and all observations. A search that finds no peak warns.

    Args:
        data: A list, array, Series, frame or ``Empirical``, or a mapping from values to
            frequencies.
        family: A class or its name, a law with symbols for the unknowns, or a list of those.
            ``ClaimLaw`` and ``CountLaw`` stand for all of their kind.
        fixed: Parameters that are not estimated, by name.
        truncation: The threshold below which a loss is not reported; a count has to exceed it.
        censoring: The limit from which on a loss is only known to have reached it. Like the
            threshold, it is one number or one for each observation.
        excess_over: Fit the amounts by which losses exceed this, and leave the others out.
        zero_modified: For counts, estimate the probability of 0 apart.
        phases: The most that ``PhaseType`` (20) or ``ExponentialMixture`` (4) may use. These two
            keep the mean, and also take a law in place of the data.
        start: Where the search begins, for any of the parameters.
        digits: Of the parameters; 9, or 5 for phases. They get fewer if fewer are known.

    Returns:
        A ``Fit``, or for several families a ``Ranking``.

    >>> sr.fit([1, 2, 4, 8], sr.Pareto, fixed={"scale": 1}, digits=4).text
    'Pareto(shape=0.9618, scale=1)'
    >>> sr.fit([1, 2, 5, 5], sr.Exponential, censoring=5, digits=4).text
    'Exponential(rate=0.1538)'
    """
    is_list = isinstance(family, list | tuple)
    kinds = list(map(_kind, family if isinstance(family, list | tuple) else [family]))
    phased = [kind for kind in kinds if kind is PhaseType or kind is ExponentialMixture]
    groups = (_GROUPS.get(kind) if isinstance(kind, type) else None for kind in kinds)
    pairs = [(kind, group) for kind, group in zip(kinds, groups, strict=True) if kind not in phased]
    families = [each for kind, group in pairs for each in group or [_family(kind)]]
    is_ranking = is_list or len(families) > 1
    sorts = {each.is_counts for each in families} | {False for _ in phased}
    if len(sorts) != 1:
        raise ParameterError("give at least one family, and either all of sizes or all of counts")
    is_counts = sorts.pop()
    if zero_modified and not is_counts:
        raise ParameterError("zero_modified goes with a family of counts")
    if phases is not None and not phased:
        raise ParameterError("phases goes with PhaseType or ExponentialMixture")
    if (fixed or start) and not families:
        raise ParameterError("fixed and start do not go with a fit of phases")
    families = list(map(ZeroModified, families)) if zero_modified else families
    digits = None if digits is None else checked_digits(digits)

    def of_phases(source: Sample | ClaimLaw, kind: object) -> Fit:
        usual = _PHASES if kind is PhaseType else _EXPONENTIALS
        most = usual if phases is None else phases
        return PhaseTypeFit(source, most, kind is PhaseType, digits or _PHASE_DIGITS)

    data = law(data) if phased and hasattr(data, "rvs") else data  # one of scipy.stats
    if isinstance(data, ClaimLaw) and not isinstance(data, Empirical) and phased and not is_ranking:
        if not (truncation is censoring is excess_over is None):
            raise ParameterError("truncation, censoring and excess_over are for data, not a law")
        return of_phases(data, phased[0])
    sample = read_sample(data, truncation, censoring, excess_over, is_counts)
    sample = sample.tallied() if is_counts else sample

    def of_family(each: Family) -> Fit:
        given = (_own(each, fixed), _own(each, start)) if is_ranking else (fixed, start)
        values = given_values(each, given[0], "fixed"), given_values(each, given[1], "start")
        return ParametricFit(each, sample, *values, digits)

    if is_ranking:
        known = {name for each in families for name in each.ranges}
        if isinstance(fixed, Mapping) and (unknown := set(map(str, fixed)) - known):
            raise ParameterError(f"fixed has {shown(min(unknown))}, which none of the families has")
        ways = [(each.name, partial(of_family, each)) for each in families]
        ways += [(kind.__name__, partial(of_phases, sample, kind)) for kind in phased]
        return ranked(ways)
    result = of_family(families[0]) if families else of_phases(sample, phased[0])
    if not result.converged:
        warnings.warn(f"the fit of {result.name} did not converge: {result.problem}", stacklevel=3)
    return result
