"""What the English and German words in headers, titles and footers mean."""

import re
import unicodedata
from itertools import pairwise

from symrisk.tabular.numerals import is_number

_ROLES = {
    "age": "age|ages|alter|x|attained age|issue age|vollendetes alter|lebensalter|eintrittsalter",
    "q": "q|qx|q x|qy|q y|1000q|1000qx|mortality|mortality rate|death rate|probability|prob"
    "|death probability|probability of death|claim probability|sterblichkeit|sterberate"
    "|sterbewahrscheinlichkeit|sterbewahrscheinlichkeiten|wahrscheinlichkeit"
    "|schadenwahrscheinlichkeit|todesfallwahrscheinlichkeit",
    "count": "count|counts|n|number of policies|no of policies|policies|lives|anzahl|stuck"
    "|qty|quantity|stuckzahl|policen|vertrage|frequency|haufigkeit|number of claims|claim count",
    "amount": "amount|amounts|insamount|sum insured|suminsured|sum assured|sumassured|insured sum"
    "|sum at risk|benefit|face value|sum|si|betrag|summe|versicherungssumme|risikosumme|vs"
    "|leistung",
    "loss": "loss|losses|claim|claims|claim size|severity|schaden|schadenhohe|schadenshohe"
    "|schadensumme|schadenssumme|schadenbetrag|schadensbetrag|schadenaufwand|verlust",
    "year": "year|jahr|period|periode|kalenderjahr",
    "sex": "sex|gender|geschlecht",
    "other": "id|name|no|nr|number|nummer|index|date|datum|policy|police|unnamed",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split("|")}
_SEXES = {
    **dict.fromkeys("m male males man men mann manner mannlich".split(), "male"),
    **dict.fromkeys("f w female females woman women frau frauen weiblich".split(), "female"),
}
_UNIT_WORDS = frozenset(
    "in per pro eur euro usd gbp chf dkk dm mio million millions tsd teur percent prozent cent "
    "mille promille permille 1000 years jahre jahren ziffer".split()
)
_AGE = re.compile(r"([0-9]{1,3})\s?(?:\+|(?:jahre?|years?)?(?: und \w+| and \w+| or \w+)?)", re.I)
_MISSING = re.compile(r"[-+]?(?:na|n/a|nan|null|none|inf|infinity|k\.a\.|#\S+|[-?.\u2013])", re.I)
_TOTAL = re.compile(
    r"(?:grand |sub)?(?:totals?|sum|(?:gesamt|zwischen)?summe|gesamt|insgesamt|mean|average"
    r"|mittelwert)\b",
    re.I,
)
_NOTE = re.compile(
    r"(?:sources?|quelle|notes?|stand|end|ende|hinweis|anmerkung|copyright|generated|exported"
    r"|created|erstellt|page|seite)\b|[©*]|# |[-_=]{3}|\(?\d+ (?:rows?|records?|zeilen)|\D+:$",
    re.I,
)
_PER_MILLE = re.compile(
    r"(?<![0-9])(?<![0-9] )(?:‰|per ?mill?e?\b|promille)"
    r"|\b1[ ,.]?000 ?[*x\u00d7]? ?q|q\S* ?[*x\u00d7] ?1[ ,.]?000(?![ ,.]?\d)|o/oo",
    re.I,
)
_PERCENT = re.compile(r"(?<![0-9])(?<![0-9] )(?:%|per ?cent|prozent|\bpct\b)", re.I)
_PER_POWER = re.compile(r"\b(?:per|pro|je) 1((?:[ ,.]?0){2,9})(?!\d)", re.I)


def words(text: str) -> list[str]:
    """Lower case and without accents, so that Männer, MAENNER and manner are the same."""
    text = unicodedata.normalize("NFKD", text).casefold()
    text = re.sub(r"[\u0300-\u036f]|(?<=[ao])e|(?<=tu)e(?=ck)", "", text)
    return re.findall(r"[^\W_]+", text)


def exact_role(header: str) -> str | None:
    """The role of a header that is a known name, apart from its unit and its sex."""
    bare = words(re.sub(r"(?<=.{2})[(\[].*", "", header[:200]))
    return _ROLE_OF.get(" ".join(w for w in bare if w not in _UNIT_WORDS and w not in _SEXES))


def role(header: str) -> str | None:
    """The role of a header that is or contains a known name."""
    if found := exact_role(header):
        return found
    parts = words(header)
    if parts[-1:] and parts[-1] in ("id", "no", "nr", "number", "nummer", "date", "datum"):
        return "other"
    phrases = [*parts, *map(" ".join, pairwise(parts))]
    roles = {_ROLE_OF.get(p) for p in phrases if len(p) > 2 or p in ("q", "qx", "qy")}
    if len(parts) > 6:  # a sentence names ages and years in passing
        roles -= {"age", "year", "count"}
    return next((r for r in ("q", "age", "year", "amount", "count", "loss") if r in roles), None)


def sex_in(text: str) -> str | None:
    found = {_SEXES[word] for word in words(text) if word in _SEXES}
    return found.pop() if len(found) == 1 else None


def unit_power(text: str) -> int:
    """The power of ten that 'in %' or 'per mille' stands for; '34%' states no unit."""
    text = text.replace("_", " ")
    if per := _PER_POWER.search(text):
        return -per[1].count("0")
    units = ((_PER_MILLE, -3), (_PERCENT, -2))
    return next((power for pattern, power in units if pattern.search(text)), 0)


def is_unit(cell: str) -> bool:
    return not is_missing(cell) and all(w in _UNIT_WORDS or w == "anzahl" for w in words(cell))


def age_in(cell: str) -> int | None:
    """The age in '40', '40 Jahre' or '110+'."""
    match = _AGE.fullmatch(cell)
    return int(match[1]) if match else None


def is_value(cell: str) -> bool:
    return is_number(cell) or age_in(cell) is not None


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_blank(cell: str) -> bool:
    """Whether a value was left out on purpose, unlike one that a formula failed to give."""
    return cell.lower() in ("", "na", "n/a", "#n/a", "nan", "null", "-", ".", "\u2013")


def is_total(cell: str) -> bool:
    """Whether the cell labels a sum; a name that only begins like one does not."""
    if (match := _TOTAL.match(cell)) is None:
        return False
    return all(word in _UNIT_WORDS or word.isdigit() for word in words(cell[match.end() :]))


def is_note(cell: str) -> bool:
    return bool(_NOTE.match(cell))


def states_unit_of_q(note: str) -> bool:
    """Whether a title or footer gives the unit of q: 'Rates in %', but not 'Interest in %'."""
    subjects = "rates values figures angaben werte table sterbetafel unit einheit".split()
    about_q = role(note) == "q" or is_unit(note) or any(word in subjects for word in words(note))
    return about_q and unit_power(note) != 0
