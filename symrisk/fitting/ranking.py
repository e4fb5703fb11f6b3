"""``Ranking``: several fits of the same data, the best one first."""

from collections.abc import Callable, Iterable, Iterator

from symrisk.errors import ParameterError, shown
from symrisk.fitting.result import Fit, few_digits
from symrisk.laws.base import Law
from symrisk.precision.summary import Summarised, Summary
from symrisk.results.table import as_frame

DRAWN_FITS = 5
_LONGEST_LAW = 100
_COLUMNS = ("family", "log_likelihood", "aic", "bic", "distance", "tail_error", "law")


class Ranking(Summarised):
    """Fits in the order of their AIC; those that did not converge come last.

    Index it by position, by a family, or by a family's name. ``left_out`` gives the reason for
    each family that the data rule out.

    Args:
        fits: Fits of the same data.
        left_out: By the name of a family, why it has no fit.

    >>> ranking = sr.fit([1, 2, 3, 4, 6, 9, 40], [sr.Exponential, sr.LogNormal], digits=3)
    >>> ranking.best.text, ranking[sr.Exponential].text
    ('LogNormal(mu=1.55, sigma=1.1)', 'Exponential(rate=0.108)')
    """

    def __init__(self, fits: Iterable[Fit], left_out: dict[str, str]) -> None:
        self.fits = tuple(sorted(fits, key=lambda fit: (not fit.converged, round(fit.aic, 6))))
        self.left_out = left_out
        if not self.fits:
            raise ParameterError(f"no family fits: {'; '.join(dict.fromkeys(left_out.values()))}")

    @property
    def best(self) -> Fit:
        """The first fit.

        >>> sr.fit([1, 2, 3, 4, 6, 9, 40], [sr.Exponential, sr.LogNormal], digits=3).best.text
        'LogNormal(mu=1.55, sigma=1.1)'
        """
        return self.fits[0]

    @property
    def law(self) -> Law:
        """That of the best fit.

        >>> print(sr.fit([1, 2, 3, 4, 6, 9, 40], [sr.Exponential, sr.LogNormal], digits=3).law)
        LogNormal(mu=1.55, sigma=1.1)
        """
        return self.best.law

    def __len__(self) -> int:
        return len(self.fits)

    def __iter__(self) -> Iterator[Fit]:
        return iter(self.fits)

    def __getitem__(self, key: int | slice | str | type[Law]) -> Fit | tuple[Fit, ...]:
        if isinstance(key, int | slice):
            return self.fits[key]
        name = getattr(key, "__name__", key)
        for fit in self.fits:
            if name in (fit.name, fit.name.removeprefix("zero-modified ")):
                return fit
        names = [fit.name for fit in self.fits]
        raise KeyError(self.left_out.get(str(name), f"no fit {shown(name)}; there are {names}"))

    def to_frame(self, library: str | None = None) -> object:
        """A row for each family, with its measures of fit.

        Args:
            library: ``"pandas"`` or ``"polars"``; by default the first of them that is installed.

        Returns:
            A data frame.

        >>> ranking = sr.fit([1, 2, 3, 4, 6, 9, 40], [sr.Exponential, sr.LogNormal], digits=3)
        >>> ranking.to_frame()["family"].to_list()
        ['LogNormal', 'Exponential']
        """
        attributes = ("name", *_COLUMNS[1:-1], "text", "converged")
        pairs = zip((*_COLUMNS, "converged"), attributes, strict=True)
        return as_frame({c: [getattr(fit, a) for fit in self] for c, a in pairs}, library)

    def _summary_(self) -> Summary:
        rows = [
            (
                fit.name + " (not converged)" * (not fit.converged),
                *(f"{value:.2f}" for value in (fit.log_likelihood, fit.aic, fit.bic)),
                *(few_digits(value, 3) for value in (fit.distance, fit.tail_error)),
                fit.text
                if len(fit.text) <= _LONGEST_LAW
                else f"<{fit.parameter_count} parameters>",
            )
            for fit in self.fits
        ]
        remarks = [f"{fit.name}: {fit.problem}" for fit in self.fits if fit.problem]
        remarks += [f"left out: {reason}" for reason in dict.fromkeys(self.left_out.values())]
        return Summary([_COLUMNS, *rows], *remarks)

    def __repr__(self) -> str:
        return str(self)


def ranked(ways: Iterable[tuple[str, Callable[[], Fit]]]) -> Ranking:
    fits, left_out = [], {}
    for name, way in ways:
        try:
            fits.append(way())
        except ParameterError as error:
            left_out[name] = str(error)
    return Ranking(fits, left_out)
