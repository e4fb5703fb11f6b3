from symrisk.laws.base import Law
from symrisk.precision.exact import exact


def added(law: Law, other: object) -> Law:
    offset = exact(other, "a shift")
    return law if offset == 0 else law._shifted(offset)
