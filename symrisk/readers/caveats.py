"""What a table says about itself that makes its rates other than one-year death probabilities."""

import re
from itertools import pairwise

from symrisk.errors import shown
from symrisk.tabular.vocabulary import role, words

_NO_RATES = re.compile(r"projection scale|improvement (?:scale|rates?)|\bfactors\b", re.I)
_MORTALITY = re.compile(r"mortality|cso|\blife\b", re.I)
_OTHER_RATES = re.compile(
    r"\b(?:incidence|lapse|withdrawal|termination|remarriage|waiver of premium|storno"
    r"|central (?:death|mortality) rate|force of mortality)",
    re.I,
)
_SHORT_PERIOD = re.compile(
    r"\b(?:monthly|quarterly|weekly|monatliche?|quarter)(?: \w+){0,2} "
    r"(?:rates?|probabilit|q|sterb)",
    re.I,
)
_LONG_PERIOD = re.compile(r"abridged|abgekürzt|\b(?:5|10|n) ?q ?[x(]", re.I)
# In the plain words of a column's heading. A title may well name these beside true q.
_OTHER_HEADING = re.compile(
    r"\b(?:survival|uberleb|disability|invalidi(?:ty|sierung)|morbidity|improvement|scale|trend"
    r"|ubersterblichkeit|(?:[mpldeta]|mu) ?x\b)|fa[ck]tor|anteil"
)
_DEATH_HEADING = re.compile(r"\b(?:q ?[xy]?\b|death|sterbe|with\b|mit\b|mortality(?! improvement))")


def named_as_no_rates(kind: str, description: str) -> str | None:
    """What the table calls itself, if it holds factors to apply to rates."""
    return next((text for text in (kind, description) if _NO_RATES.search(text)), None)


def caveat(kind: str, description: str, notes: list[str], ages: list[int]) -> str | None:
    """``kind`` is the content type of an SOA table, and empty for any other."""
    if kind and not _MORTALITY.search(kind):
        return f"says that it holds {shown(kind)}, which is not mortality"
    heading = "" if kind else " ".join(words(description))
    if _OTHER_HEADING.search(heading) and not _DEATH_HEADING.search(heading):
        return f"heads the column {shown(description, 200)}, which is no probability of death"
    # Under a header such as "Rate", only the title tells.
    for text in [description] if role(description) == "q" else [description, *notes]:
        if _OTHER_RATES.search(text) or _NO_RATES.search(text):
            return f"describes the rates as {shown(text, 200)}, which is not plain mortality"
    for text in (description, *notes):
        if _SHORT_PERIOD.search(text):
            return f"says {shown(text, 200)}, so its rates are for less than a year"
    step = min((later - age for age, later in pairwise(ages[-3:])), default=1)
    for text in (description, *notes):
        if step > 1 and _LONG_PERIOD.search(text):
            return f"says {shown(text, 200)}, so its rates are for several years"
    if kind and step > 1 and "central age" not in description.lower():
        return f"has ages in steps of {step}, so its rates may be for {step} years and not for one"
    if step > 1 and (1, 5) in pairwise(ages):
        return "goes from the age 1 to 5, like an abridged table, whose rates are for several years"
    if kind and ages == [0, 1]:
        return "has only the ages 0 and 1, like the start of an abridged table, where 1 is 1 to 4"
    return None
