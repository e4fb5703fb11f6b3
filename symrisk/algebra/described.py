"""The base of immutable objects that their constructor's arguments describe completely."""

import inspect
import math
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symrisk.algebra.calls import explained
from symrisk.algebra.symbols import Substitution, by_name, resolve
from symrisk.errors import SymriskError
from symrisk.precision.accuracy import Accuracy, worst
from symrisk.precision.rounding import decimal_text, rational_text, typed_text
from symrisk.precision.summary import Summarised
from symrisk.precision.sympy_internals import stated_assumptions

RESERVED_NAMES = frozenset(
    "pi E I EulerGamma GoldenRatio nan NaN inf Inf infinity oo zoo True False None".split()
)
LONGEST_LIST = 240
"""In characters. ``str`` sums up a longer list, or a longer number."""
_SHORT_NUMBER = 6
Writer = Callable[[object], str]


class _SourcePrinter(StrPrinter):
    def _assumptions(self, symbol: sympy.Symbol) -> list[str]:
        stated = stated_assumptions(symbol).items()
        return [f"{k}={v}" for k, v in stated if not (k == "commutative" and v)]

    def _is_bare(self, symbol: sympy.Symbol) -> bool:
        return bool(symbol == sympy.Symbol(symbol.name))

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        name = symbol.name
        # Longer capitalised names are left to constructors, present and future.
        plain = re.fullmatch(r"[a-z]\w*|[A-Z][0-9_]*", name, re.ASCII)
        if plain and name not in RESERVED_NAMES and self._is_bare(symbol):
            return str(name)
        return f"Symbol({', '.join([repr(name), *self._assumptions(symbol)])})"

    def _coefficient(self, number: sympy.Rational) -> tuple[str, str]:
        return str(number.p), str(number.q)

    _print_Dummy = _print_Symbol

    def _print_Mul(self, product: sympy.Mul) -> str:
        """One flat chain: SymPy would read ``2*(a + b)`` in a denominator back multiplied out."""
        coefficient, factors = product.as_coeff_mul()
        above, below = ([text] * (text != "1") for text in self._coefficient(coefficient))
        for factor in sorted(factors, key=sympy.default_sort_key):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(self.parenthesize(factor.base**-factor.exp, PRECEDENCE["Mul"]))
            else:
                above.append(self.parenthesize(factor, PRECEDENCE["Mul"]))
        if above[:1] == ["-1"] and len(above) > 1 and not above[1].startswith("("):
            above[:2] = [f"-{above[1]}"]
        return "/".join(["*".join(above) or "1", *below])


class _ShortPrinter(_SourcePrinter):
    """Symbols by their names alone, and decimals where they are shorter than fractions."""

    def _assumptions(self, symbol: sympy.Symbol) -> list[str]:
        return []

    def _is_bare(self, symbol: sympy.Symbol) -> bool:
        return True

    def _print_Rational(self, number: sympy.Rational) -> str:
        return min(filter(None, [rational_text(number), typed_text(number)]), key=len)

    def _coefficient(self, number: sympy.Rational) -> tuple[str, str]:
        above, _, below = self._print_Rational(number).partition("/")
        return above, below or "1"


def source_text(value: object, as_key: bool = False) -> str:
    if as_key and isinstance(value, Described):
        return value._key
    if isinstance(value, tuple):
        return f"[{', '.join(source_text(item, as_key) for item in value)}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{source_text(k)}: {source_text(v)}' for k, v in value.items())}}}"
    if isinstance(value, sympy.Rational):
        # Quoted, so that the text is exact as Python too.
        return rational_text(value) if value.q == 1 else f"'{rational_text(value)}'"
    if isinstance(value, sympy.Expr):
        return str(_SourcePrinter().doprint(value))
    return repr(value)


def joined(texts: Iterable[str]) -> str | None:
    """With commas; None as soon as that is too long."""
    kept, length = [], 0
    for text in texts:
        kept.append(text)
        if (length := length + len(text) + 2) > LONGEST_LIST:
            return None
    return ", ".join(kept)


def short_text(value: object) -> str:
    """For people. It is model text, unless it has angle brackets, which ``parse`` refuses."""
    if isinstance(value, Described):
        return value._line_()
    if isinstance(value, dict):
        pairs = joined(f"{short_text(k)}: {short_text(v)}" for k, v in value.items())
        return f"<{len(value):,} values>" if pairs is None else f"{{{pairs}}}"
    if isinstance(value, tuple):
        texts = map(short_text, value)
        if (items := ", ".join(texts) if len(value) <= 3 else joined(texts)) is not None:
            return f"[{items}]"
        if isinstance(value[0], tuple):
            return f"<{len(value):,} rows>"
        return f"[{short_text(value[0])}, <{len(value) - 2:,} more>, {short_text(value[-1])}]"
    if not isinstance(value, sympy.Expr):
        return repr(value)
    if not value.is_Rational:
        text = str(_ShortPrinter().doprint(value))
    elif not (text := typed_text(value)):
        text = min(rational_text(value), decimal_text(value), key=len)
        text = text if value.q == 1 else f"'{text}'"  # as in source_text
    if len(text) <= LONGEST_LIST:
        return text
    return f"<about {value.evalf(6)}>" if value.is_Rational else "<a long formula>"


def _typed_length(value: object) -> float:
    """Infinite for what nobody is likely to have typed."""
    if isinstance(value, tuple):
        return max(map(_typed_length, value), default=0)
    return 1 if isinstance(value, sympy.Symbol) else len(typed_text(value)) or math.inf


def spelled(alike: "Sequence[Described]") -> list[dict[str, object]]:
    """The arguments of each, as they were most likely typed: ``mean=3``, and not ``rate=1/3``."""
    arguments = [each._arguments() for each in alike]
    for field, others in alike[0]._stand_ins.items():
        length = _typed_length(tuple(each.get(field, ()) for each in arguments))
        for other in others if length > _SHORT_NUMBER else ():
            values = tuple(each._stand_in(other) for each in alike)
            if _typed_length(values) + _SHORT_NUMBER / 2 < length:
                arguments = [
                    dict((other, value) if pair[0] == field else pair for pair in each.items())
                    for each, value in zip(arguments, values, strict=True)
                ]
                break
    return arguments


def _symbols_in(value: object) -> set[sympy.Symbol]:
    if isinstance(value, dict):
        value = tuple(value.items())
    if isinstance(value, tuple):
        return set().union(*(_symbols_in(v) for v in value if not isinstance(v, sympy.Rational)))
    if isinstance(value, Described):
        return set(value.parameters)
    return set(value.free_symbols) if isinstance(value, sympy.Expr) else set()


def _holds_estimates(value: object) -> bool:
    if isinstance(value, tuple):
        return any(_holds_estimates(v) for v in value if not isinstance(v, sympy.Rational))
    if isinstance(value, Described):
        return value.rests_on_estimates
    parts = sympy.preorder_traversal(value) if isinstance(value, sympy.Expr) else ()
    return not all(getattr(part, "is_always_proved", True) for part in parts)


def _accuracy_of(value: object) -> Accuracy | None:
    if isinstance(value, tuple):
        return worst(_accuracy_of(v) for v in value if isinstance(v, tuple | Described))
    return value.accuracy if isinstance(value, Described) else None


def symbols_in(value: object) -> tuple[sympy.Symbol, ...]:
    return by_name(_symbols_in(value))


def _replaced(value: object, values: Substitution) -> object:
    if isinstance(value, dict):
        return {_replaced(k, values): _replaced(v, values) for k, v in value.items()}
    if isinstance(value, tuple):
        return tuple(_replaced(item, values) for item in value)
    if isinstance(value, Described):
        return value.replaced(values)
    return value.xreplace(values) if isinstance(value, sympy.Expr) else value


class Sharing:
    """Other folders use the names in ``_shared``. They are no public API, so ``dir`` omits them."""

    _shared: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        """Constructors and public methods explain a call whose arguments do not fit."""
        super().__init_subclass__()
        for name, member in list(vars(cls).items()):
            is_public = not name.startswith("_") and name not in cls._shared_names()
            if inspect.isfunction(member) and (is_public or name == "__init__"):
                setattr(cls, name, explained(member))

    @classmethod
    def _shared_names(cls) -> set[str]:
        return {name for owner in cls.__mro__ for name in vars(owner).get("_shared", "").split()}

    def __dir__(self) -> set[str]:
        return set(super().__dir__()) - self._shared_names()


class Described(Sharing, Summarised):
    """Gives equality, hashing, pickling, ``repr``, ``str`` and ``subs`` from the ``_fields``."""

    _fields: ClassVar[tuple[str, ...]]
    _positional: ClassVar[int] = 0
    _stand_ins: ClassVar[dict[str, tuple[str, ...]]] = {
        "rate": ("scale", "mean"),
        "rates": ("scales",),
        "scale": ("mean",),
        "p": ("mean",),
        "premium": ("loading",),
    }
    """What a constructor may take in place of a field."""
    _shared = "replaced having rests_on_estimates accuracy"

    def _set(self, **fields: object) -> None:
        self.__dict__.update(fields)

    def _arguments(self) -> dict[str, object]:
        """Arguments with which the constructor gives an equal object."""
        return {name: getattr(self, name) for name in self._fields}

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The symbols that still need values, sorted by name.

        >>> sr.Gamma(shape=sympy.Symbol("k"), rate=sympy.Symbol("beta")).parameters
        (beta, k)
        """
        return symbols_in(tuple(self._arguments().values()))

    @cached_property
    def rests_on_estimates(self) -> bool:
        """Whether a parameter is itself a numerical result. Caches of roots would forget that."""
        return _holds_estimates(self._identity())

    @cached_property
    def accuracy(self) -> Accuracy | None:
        """The limit on its results' digits, if it holds a law that is known from a table."""
        return _accuracy_of(self._identity()) if self.rests_on_estimates else None

    def subs(self, values: Any) -> Self:
        """A copy with symbols replaced, checked like a new one.

        Args:
            values: A mapping from symbols, or their names, to numbers or expressions.

        Returns:
            An object of the same class.

        >>> sr.Exponential(rate=sympy.Symbol("beta")).subs({"beta": 0.5})
        Exponential(rate='1/2')
        """
        return self.replaced(resolve(values, self.parameters))

    def replaced(self, values: Substitution) -> Self:
        return type(self)(**{k: _replaced(v, values) for k, v in self._arguments().items()})

    def having(self, **changes: object) -> Self:
        """A copy with other arguments."""
        return type(self)(**self._arguments() | changes)

    def _identity(self) -> tuple[object, ...]:
        values = self._arguments().items()
        return type(self), *((k, tuple(v.items()) if isinstance(v, dict) else v) for k, v in values)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Described) and self._identity() == other._identity()
        )

    @cached_property
    def _hash(self) -> int:
        """Kept, since these objects are keys of caches and may hold millions of numbers."""
        return hash(self._identity())

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[object, ...]:
        return partial(type(self), **self._arguments()), ()

    def _stand_in(self, name: str) -> object:
        """Its value, if the constructor takes it."""
        if name in self._fields or name not in inspect.signature(type(self)).parameters:
            return None
        with suppress(SymriskError, AttributeError):  # a constructor's error may be showing it
            if name == "scales":
                return tuple(1 / rate for rate in vars(self)["rates"])
            return getattr(self, name)
        return None

    def _as_text(self, write: Writer) -> str:
        """The call that builds it, with its arguments written by ``write``."""
        arguments = spelled([self])[0] if write is short_text else self._arguments()
        parts = [
            write(value) if position < self._positional else f"{name}={write(value)}"
            for position, (name, value) in enumerate(arguments.items())
        ]
        return f"{type(self).__name__}({', '.join(parts)})"

    def __repr__(self) -> str:
        return self._as_text(source_text)

    def _line_(self) -> str:
        has_own_repr = type(self).__repr__ is not Described.__repr__
        return repr(self) if has_own_repr else self._as_text(short_text)

    def __str__(self) -> str:
        """One line, whatever else a notebook shows."""
        return self._line_()

    @cached_property
    def _key(self) -> str:
        """Like ``repr``, to sort and compare by; data stands in it as a digest."""
        parts = (f"{name}={source_text(value, True)}" for name, value in self._arguments().items())
        return f"{type(self).__name__}({', '.join(parts)})"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one, or use subs")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)
