"""The pages of the API reference, written from the docstrings."""

import inspect
import re
import textwrap
from collections import defaultdict

from sphinx.ext.napoleon import Config, GoogleDocstring

import symrisk as sr
from manual import public
from manual.public import Entry
from symrisk.algebra.described import Described

# A name goes to the page that lists its folder, and a count law to its own.
PAGES = {
    "laws": ("Laws and claim sizes", "laws"),
    "counts": ("Claim counts", ""),
    "fitting": ("Fitting", "fitting"),
    "totals": ("Totals and premiums", "aggregate"),
    "ruin": ("Ruin", "ruin"),
    "dividends": ("Dividends", "dividends"),
    "results": ("Results and equations", "results precision equations algebra"),
    "simulation": ("Simulation and verification", "simulation verification testing"),
    "files": ("Reading and exporting", "readers export"),
    "errors": ("Errors", "errors"),
}
_BASES = (sr.Law, sr.ClaimLaw, sr.CountLaw, sr.Solution, sr.SymriskError)
_ALSO_PARAMETERS = {"fit", "law", "premium", "solve", "testing", "__version__"}
# Examples, tables and literal blocks, each up to an empty line.
_VERBATIM = re.compile(r"((?:^ *>>> |^ *===|(?<=::\n\n)).+?(?=\n\n|\Z))", re.DOTALL | re.MULTILINE)
_STYLE = Config(napoleon_use_ivar=True, napoleon_use_rtype=False)


class _Docstring(GoogleDocstring):
    def _consume_returns_section(self, preprocess_types: bool = False) -> list:
        """All of it is prose, also before a colon."""
        return [("", "", self._dedent(self._consume_to_next_section()))]


def _page_of(entry: Entry) -> str:
    item = entry.item
    if inspect.isclass(item) and sr.CountLaw in item.__mro__ and sr.ClaimLaw not in item.__mro__:
        return "counts"
    folder = item.__module__.split(".")[1]
    return {one: page for page, (_, all_) in PAGES.items() for one in all_.split()}[folder]


def _marked_up(piece: str) -> str:
    """Formulas in prose stay as they are typed; public names and pages become links."""
    if piece.startswith("``"):
        is_name = piece[2:-2] in set(sr.__all__) - _ALSO_PARAMETERS
        literal = f":py:obj:`~symrisk.{piece[2:-2]}`" if is_name else piece
        return rf"\ {literal}\ "  # empty spaces, by which it may touch a word
    escaped = re.sub(r"[\\*|`]|_\b", r"\\\g<0>", piece)
    return re.sub(r"\bdocs/([\w-]+)\.md", r":doc:`/docs/\1`", escaped)


def _prose(text: str) -> str:
    return "".join(map(_marked_up, re.split(r"(``.+?``)", text, flags=re.DOTALL)))


def _body(doc: str) -> str:
    """The docstring as reStructuredText."""
    parts = _VERBATIM.split(doc)
    parts[::2] = map(_prose, parts[::2])
    text = re.sub(r"^( +)(\\\*)+(?=\w+:)", r"\1", "".join(parts), flags=re.MULTILINE)  # of *args:
    return str(_Docstring(text, _STYLE))


class _Source(str):
    def __repr__(self) -> str:
        return str(self)


def _signature(entry: Entry, is_method: bool) -> str:
    """Without annotations, which say less than the docstring does."""
    item = entry.item
    if public.is_property(item) or (inspect.isclass(item) and not public.is_constructed(item)):
        return ""
    parameters = []
    for one in list(inspect.signature(item).parameters.values())[is_method:]:
        is_class = inspect.isclass(one.default) and one.default is not one.empty
        default = _Source(one.default.__name__) if is_class else one.default
        parameters.append(one.replace(annotation=one.empty, default=default))
    return str(inspect.Signature(parameters))


def _directive(kind: str, head: str, *blocks: str) -> str:
    return f".. py:{kind}:: {head}\n\n" + textwrap.indent("\n\n".join(blocks), "   ") + "\n"


def _member(entry: Entry) -> str:
    kind = "property" if public.is_property(entry.item) else "method"
    head = entry.name.partition(".")[2] + _signature(entry, True)
    return _directive(kind, head, _body(entry.doc))


def _described(entry: Entry) -> str:
    head, body = entry.name + _signature(entry, False), _body(entry.doc)
    if not inspect.isclass(entry.item):
        return _directive("function", head, body)
    own, shared = [], defaultdict(list)
    for member in public.members(entry):
        home = public.homes()[member.name].name
        if home == member.name:
            own.append(_member(member))
        else:
            shared[home.partition(".")[0]].append(f":py:obj:`~symrisk.{home}`")
    links = [
        f"As for :py:class:`~symrisk.{owner}`: {', '.join(keys)}." for owner, keys in shared.items()
    ]
    return _directive("class", head, body, *links, *own)


def _place(entry: Entry) -> tuple[bool, bool, str]:
    """The bases come first on a page, then what a user calls, and then what the calls give."""
    item = entry.item
    is_returned = inspect.isclass(item) and not issubclass(item, Described)
    return item not in _BASES, is_returned, "" if item is sr.Law else entry.name.lower()


def pages() -> dict[str, str]:
    """The text of each page, by its name."""
    texts = {
        page: f"{title}\n{'=' * len(title)}\n\n.. py:currentmodule:: symrisk\n"
        for page, (title, _) in PAGES.items()
    }
    for entry in sorted(public.names(), key=_place):
        texts[_page_of(entry)] += "\n" + _described(entry)
    return texts


def index() -> str:
    """Every name under its page, in MyST."""
    links = defaultdict(list)
    for entry in sorted(public.names(), key=lambda entry: entry.name.lower()):
        links[_page_of(entry)].append(f"{{py:obj}}`~symrisk.{entry.name}`")
    return "".join(
        f"\n## [{title}](reference/{page}.rst)\n\n{', '.join(links[page])}\n"
        for page, (title, _) in PAGES.items()
    )
