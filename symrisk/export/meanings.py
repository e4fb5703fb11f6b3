"""What a result's left side stands for, in a sentence."""

import re

import sympy
from sympy.core.function import AppliedUndef

from symrisk.algebra.special import RegularisedGamma
from symrisk.equations.solve import Unknown
from symrisk.export.law_statement import joined, numbers
from symrisk.results.composing.base import Composed
from symrisk.results.composing.combined import Combined
from symrisk.results.nodes import explicit
from symrisk.results.printing import Line
from symrisk.results.printing.letters import spare_letter
from symrisk.results.quantity import Quantity
from symrisk.surplus.cells import JointPenalty
from symrisk.surplus.penalty import Penalty

# Where a quantity's name does not say it all.
_WORDS = {
    "ruin probability": "probability that ruin ever occurs",
    "survival probability": "probability that ruin never occurs",
    "finite-time ruin probability": "probability of ruin",
    "Gerber-Shiu function": "mean discounted penalty at ruin, counting 0 for survival",
    "required capital": "least initial capital",
    "moment of the ruin time": "moment of the time of ruin, given that ruin occurs",
    "tail of the deficit": "mean discount factor at ruin, counting only a deficit",
    "tail of the surplus before ruin": "mean discount factor at ruin, counting only a surplus "
    "before ruin",
    "dividends": "mean present value of the dividends",
    "deficit": "mean present value of the deficit at ruin",
    "ruin time transform": "mean discount factor at ruin",
    "net dividends": "mean present value of the dividends, less what the shareholders pay in",
    "injections": "mean present value of the injections",
    "dividends that go on after ruin": "mean present value of the dividends if they go on after "
    "ruin",
    "moment of the dividends": "moment of the present value of the dividends",
    "mean ruin time": "mean time until ruin",
    "optimal level": "level at which the shareholders gain most",
    "generating function": "probability generating function of the total",
}
_PEOPLE = {
    "de_vylder": "De Vylder",
    "cramer_lundberg": "Cram\N{LATIN SMALL LETTER E WITH ACUTE}r-Lundberg",
    "beekman_bowers": "Beekman-Bowers",
    "kremer": "Kremer",
    "seal": "Seal",
    "tijms": "Tijms",
    "renyi": "R\N{LATIN SMALL LETTER E WITH ACUTE}nyi",
}
_SPECIAL = {
    sympy.besseli: "`I_n` is the modified Bessel function",
    sympy.LambertW: "`W` is Lambert's function",
    sympy.lowergamma: r"`\gamma` with two arguments is the lower incomplete gamma function",
    sympy.uppergamma: r"`\Gamma` with two arguments is the upper incomplete gamma function",
}
_SECOND_VARIABLES = {"t": "up to the time", "n": "up to the period", "y": "above", "x": "above"}
_ARGUMENTS = {
    "discount": "the discount rate",
    "probability": "a ruin probability of at most",
    "k": "the order",
    "oscillation": "a penalty for ruin by oscillation of",
    "loading": "the reinsurer's loading",
    "parameter": "the parameter",
    "level": "the level",
    "deductible": "the deductible",
    "ends": "the layer whose deductible and limit are",
    "rates": "reinstatements at the rates",
}


def title_of(name: str) -> str:
    """With people's names as they are written."""
    for key, spelling in _PEOPLE.items():
        name = name.replace(key, spelling)
    name = re.sub(r"(combination of the )+", "combination of the ", name)
    return name.replace("_", " ")


def special_functions(lines: list[Line]) -> Line:
    """Says what those are whose signs are mere letters."""
    formulas = [piece for line in lines for piece in line if not isinstance(piece, str)]
    formulas += [part.written() for piece in formulas for part in piece.atoms(RegularisedGamma)]
    found = [(words,) for kind, words in _SPECIAL.items() if any(f.has(kind) for f in formulas)]
    return ("Below,", *joined(found), ".") if found else ()


def _penalty(penalty: Penalty | JointPenalty, used: set[str]) -> Line:
    x, y = (sympy.Symbol(spare_letter(like[0], used, like)) for like in ("xz", "yv"))
    value = penalty.at(x, y) if isinstance(penalty, JointPenalty) else penalty.at(y)
    places = [("the surplus", x, "before ruin")] * value.has(x) + [("the deficit", y)] * value.has(
        y
    )
    return "the penalty", value, *(("for", *joined(places)) if places else ())


def subjects_of(quantity: Quantity) -> list[object]:
    """The models that it is about; a combination of results can have several."""
    if not isinstance(quantity, Composed):
        return [quantity.subject]
    return list(dict.fromkeys(s for part in quantity.parts for s in subjects_of(part.quantity)))


def meaning(
    quantity: Quantity, used: set[str], subjects: list[object], label: sympy.Expr | None = None
) -> Line:
    """``used`` has the user's letters. A composed result comes after the results that it is of."""
    line: Line = ()
    label = quantity.label if label is None else label
    if isinstance(quantity, Composed):
        labels = quantity.labels if isinstance(quantity, Combined) else [None] * len(quantity.parts)
        sources = dict.fromkeys(
            meaning(
                part.quantity,
                used,
                subjects,
                name if part.view.label == part.quantity.label else None,
            )
            for part, name in zip(quantity.parts, labels, strict=True)
        )
        line = tuple(piece for source in sources for piece in source)
        if not (label.is_Symbol or isinstance(label, AppliedUndef)):
            return line
    if isinstance(quantity, Unknown):
        return ()
    words = _WORDS.get(quantity.name, title_of(quantity.name))
    if quantity.name.startswith("tail of") and getattr(quantity, "discount", 0) == 0:
        words = words.replace(
            "mean discount factor at ruin, counting only", "probability of ruin with"
        )
    is_one_of_several = len(subjects) > 1 and not isinstance(quantity, Composed)
    whose = f"In model {subjects.index(quantity.subject) + 1}, let" if is_one_of_several else "Let"
    line += (whose, label, f"be the {words}")
    for variable in () if isinstance(quantity, Composed) else quantity.variables[1:]:
        if variable.name[0] in _SECOND_VARIABLES:
            line += (_SECOND_VARIABLES[variable.name[0]], variable)
    given: list[Line] = []
    for field in (field for field in (*_ARGUMENTS, "penalty") if field in vars(quantity)):
        value = getattr(quantity, field)
        if isinstance(value, Penalty | JointPenalty):
            given += [_penalty(value, used)] * (value.expr != 0)
        elif field in _ARGUMENTS and value not in (None, 0, ()):
            values = value if isinstance(value, tuple) else (sympy.S(value),)
            given.append((_ARGUMENTS[field], *numbers(tuple(map(explicit, values)))))
    return *line, *((", for", *joined(given)) if given else ()), "."
