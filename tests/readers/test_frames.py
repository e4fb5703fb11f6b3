"""Series, frames and mappings of columns, wherever data is taken."""

import datetime
import math
import subprocess
import sys
from collections import namedtuple
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational

import symrisk as sr
from symrisk.verification.candidate import separated

POLICIES = {"count": [300, 200], "q": [0.01, 0.02], "amount": [5000, 15000]}
PORTFOLIO = sr.Portfolio([(5000, "0.01", 300), (15000, "0.02", 200)])
LOSSES = sr.Empirical(["0.1", "2.5", "2.5"])
RATES = {40: Rational(3, 2000), 41: Rational(1, 500)}
DAYS = [datetime.date(2024, 1, day) for day in (1, 2, 3)]


def structured(columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


def records(columns):
    return pd.DataFrame(columns).to_dict("records")


KINDS = [pd.DataFrame, pl.DataFrame, pl.LazyFrame, dict, structured, records]
every_kind = pytest.mark.parametrize("kind", KINDS)


@every_kind
def test_a_portfolio_goes_by_names(kind):
    assert sr.Portfolio(kind(POLICIES)) == sr.read_portfolio(kind(POLICIES)) == PORTFOLIO


def test_the_value_at_risk_of_a_frame():
    assert sr.Portfolio(pd.DataFrame(POLICIES)).distribution().quantile("0.995") == 165_000


@given(
    rows=st.lists(
        st.tuples(st.integers(0, 10**6), st.integers(0, 1000), st.integers(0, 50)),
        min_size=1,
        max_size=5,
    ),
    order=st.permutations(range(5)),
    names=st.sampled_from([("amount", "q", "count"), ("Sum Insured", "qx", "Anzahl")]),
    kind=st.sampled_from(KINDS),
)
def test_a_frame_gives_what_its_file_gives(tmp_path_factory, rows, order, names, kind):
    cents, permille, counts = map(list, zip(*rows, strict=True))
    columns = [[c / 100 for c in cents], [p / 1000 for p in permille], counts, counts, counts]
    named = list(zip([*names, "id", "premium"], columns, strict=True))
    data = dict(named[i] for i in order)
    path = tmp_path_factory.mktemp("frames") / "policies.csv"
    pd.DataFrame(data).to_csv(path, index=False)
    expected = sr.Portfolio([(Fraction(c, 100), Fraction(p, 1000), n) for c, p, n in rows])
    assert sr.Portfolio(kind(data)) == sr.read_portfolio(path) == expected


FRAME = pd.DataFrame(POLICIES)
ROWS = [(5000, 0.01, 300), (15000, 0.02, 200)]


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame(ROWS),
        pd.DataFrame(ROWS, index=pd.Index([7, 8], name="policy")),
        pd.DataFrame(ROWS, index=pd.Index([40, 50], name="age")),
        pl.DataFrame(ROWS, orient="row"),
        np.rec.fromrecords(ROWS),
        pd.Series(ROWS),
        pd.DataFrame(ROWS, columns=["size", "p", "count"]),
        pd.DataFrame(ROWS, columns=["claim", "rate", "number"]),
        FRAME.astype({"q": "float32", "count": "Int64", "amount": "Float64"}),
        FRAME.astype({"q": "Float32", "count": float, "amount": "category"}),
        FRAME.astype(str),
        FRAME.assign(q=["1/100", Fraction(1, 50)], amount=["5.000,0", Decimal(15000)]),
        FRAME.rename(columns={"q": "q (%)"}).assign(**{"q (%)": [1, Rational(2)]}),
        FRAME.set_index(["amount", "q"]),
        FRAME.set_index("amount", drop=False),
        FRAME.loc[FRAME.index.repeat(FRAME["count"]), ["amount", "q"]].value_counts(),
        FRAME.set_axis(pd.MultiIndex.from_product([["2024"], list(FRAME)]), axis=1),
        FRAME.itertuples(index=False),
        FRAME.itertuples(),
        [row for _, row in FRAME.iterrows()],
        list(structured(POLICIES)),
        iter(records(POLICIES)),
        pl.DataFrame(POLICIES).cast({"q": pl.Float32, "amount": pl.Decimal(10, 2)}),
        [namedtuple("Policy", "s p k")(*row) for row in ROWS],
    ],
)
def test_ways_to_hold_a_portfolio(data):
    assert sr.Portfolio(data) == PORTFOLIO


def test_a_frame_may_hold_laws_and_symbols():
    law, q = sr.Exponential(rate=2), sympy.Symbol("q")
    frame = pd.DataFrame({"q": [q, 0.5], "amount": [law, sympy.sqrt(2)], "premium": [1.5, 2]})
    assert sr.Portfolio(frame) == sr.Portfolio([(law, q), (sympy.sqrt(2), 0.5)])
    assert sr.Empirical(pd.Series([q, 1])) == sr.Empirical([1, q])
    assert sr.Discrete(pd.Series({1: q, 2: 1 - q})) == sr.Discrete({1: q, 2: 1 - q})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame(ROWS, columns=["a", "b", "c"]), r"column 3 \('c'\).*name the columns"),
        (pd.DataFrame(ROWS, columns=["amount", "q", "premium"]), "may hold the numbers"),
        (FRAME.set_index(["amount", "q"])["count"].rename(None), "may hold the numbers"),
        ({"amount": [1, 2], "q": [0.1, 0.1], "no": [2, None]}, "may hold the numbers"),
        ({"k": [300], "p": [0.1], "size": [99.5]}, "may hold the numbers"),
        (FRAME.assign(benefit=1), "several columns that may be amounts.*read_portfolio"),
        (FRAME.rename(columns={"q": "age"}), "ages and no q.*read_portfolio"),
        (FRAME.assign(q=[0.1, None]), r"row 1 \(counted from 0\), column 2 \('q'\).*empty"),
        (FRAME.assign(count=pd.array([1, None])), "'count'.*empty"),
        (FRAME.assign(count=[True, False]), "'True' is not a number"),
        (FRAME.assign(q=[1.5, 2]), "per mille"),
        (FRAME.set_axis(["A", "Total"]), "'Total' is a total"),
        (FRAME[:0], "empty"),
        ({"amount": [1, 2], "q": [0.1]}, "differ in length"),
        ({"amount": FRAME["amount"], "q": FRAME["q"][::-1]}, "different indices"),
        (FRAME.to_dict(), r"to_dict\('list'\)"),
        ({"amount": 1, "q": 0.1}, "must be a list of"),
    ],
)
def test_doubtful_portfolios_are_refused(data, message):
    with pytest.raises(sr.ParameterError, match=message):
        sr.Portfolio(data)


VALUES = [2.5, 0.1, 2.5]


@pytest.mark.parametrize(
    "data",
    [
        *(kind({"Date": DAYS, "id": [1, 2, 3], "Loss": VALUES}) for kind in KINDS),
        *(pd.Series(VALUES, [7, 8, 9], dtype=t) for t in ("f4", "Float32", "Float64", "O", "str")),
        pd.Series(VALUES, dtype="f4").astype("category"),
        pd.Series(VALUES, name="count"),
        pd.Series(VALUES, pd.Index([2019, 2020, 2021], name="year"), name="count"),
        pd.Series(["2,5", "0,1", "€ 2,50"]),
        pd.DataFrame(VALUES),
        pd.Index(VALUES, dtype="f4"),
        pd.DataFrame({"when": pd.to_datetime(DAYS), "open": [True] * 3, "gross": VALUES}),
        pd.DataFrame({"gross": VALUES}, pd.Index([5, 6, 7], name="claim")),
        pl.Series(VALUES, dtype=pl.Float32),
        pl.Series([Decimal("2.50"), Decimal("0.10"), Decimal("2.50")]),
    ],
)
def test_ways_to_hold_losses(data):
    assert sr.Empirical(data) == sr.read_claims(data) == LOSSES


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({2019: [1.5], 2020: [2.5]}), "several.*1 '2019', 2 '2020'.*read_claims"),
        (pl.DataFrame({"gross": [1.5], "net": [2.5]}), "several"),
        (pd.Series([1, math.nan]), "row 1 .*empty"),
        (pd.Series([1, pd.NA, 2], dtype="Int64"), "row 1 .*empty"),
        (pd.Series([1, pd.NaT], dtype=object), "row 1 .*empty"),
        (pl.Series([1, None]), "row 1 .*empty"),
        (pd.Series([1, math.inf]), "row 1 .*'inf'"),
        (pd.Series([1, -2.5]), "row 1 .*negative"),
        (pd.Series(pd.to_datetime(DAYS)), "not a number"),
        (pd.Series(pd.to_timedelta([1, 2], "ns")), "not a number"),
        (np.array([1, 2], "timedelta64[ns]"), "must be a number"),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), r"values\[1\] must be a number"),
        (pl.Series(DAYS), "not a number"),
        (pd.Series(["1,234"]), "1.234 or 1234.*read_claims"),
        (pd.Series(VALUES).value_counts(), "frequencies.*Discrete"),
        (pd.Series([0, 0, 1], name="loss").value_counts(normalize=True), "frequencies"),
        (pd.Series(VALUES, name="loss").value_counts().reset_index(), "'count' beside"),
        (pl.Series("loss", VALUES).value_counts(), "'count' beside"),
        (pd.Series({"fire": 1, "flood": 2, "All": 3}), "'All' is a total"),
        ({1: 0.5, 2: 0.5}, "Discrete takes"),
    ],
)
def test_doubtful_losses_are_refused(data, message):
    with pytest.raises(sr.ParameterError, match=message):
        sr.Empirical(data)


def test_the_readers_options_apply_to_frames():
    frame = pd.DataFrame({2019: ["1,234"], 2020: [2.5], "count": [3]})
    assert sr.read_claims(frame, column=2020).mean == Rational(5, 2)
    assert sr.read_claims(frame, column=1, decimal=".").mean == 1234
    for read in (sr.read_claims, sr.read_mortality):
        with pytest.raises(sr.InputFileError, match="sheet="):
            read(pd.Series([0.5]), sheet=1)


@pytest.mark.parametrize(
    "data",
    [
        *(kind({"probability": [2 / 3, 1 / 3], "loss": [2.5, 0.1]}) for kind in KINDS),
        pd.Series(VALUES).value_counts(),
        pd.Series(VALUES, dtype="f4").value_counts().to_frame(),
        pd.Series({2.5: "2/3", 0.1: "1/3"}),
        pd.Series({2.5: 2 / 3, 0.1: 1 / 3}, dtype="f4"),
        pl.Series("x", VALUES).value_counts(),
        pl.Series("loss", VALUES).value_counts(normalize=True),
        pd.DataFrame([(2.5, "1/3"), (0.1, "1/3"), (2.5, "1/3")]),
        {"p": ["2/3", "1/3"], "value": [2.5, 0.1], "id": [1, 2]},
        {"n": [2.5, 0.1], "pmf": ["2/3", "1/3"]},
    ],
)
def test_ways_to_hold_a_discrete_law(data):
    found = sr.Discrete(data).probabilities
    assert list(found) == list(LOSSES.probabilities)
    assert list(map(float, found.values())) == pytest.approx([1 / 3, 2 / 3], rel=2**-23)


def test_discrete_laws_that_are_refused():
    assert sr.Discrete(pd.Series([0.25, 0.75])) == sr.Discrete({0: 0.25, 1: 0.75})
    with pytest.raises(sr.ParameterError, match="must sum to 1"):
        sr.Discrete(pd.Series({1: 2, 5: 3}))
    for data in (pl.Series([0.5, 0.5]), {"a": [0.5, 0.5], "b": [0.25, 0.75]}):
        with pytest.raises(sr.ParameterError, match="'probability' or 'count'"):
            sr.Discrete(data)


TABLE = pd.DataFrame(
    {
        "year": [2020, 2020, 2021, 2021],
        "age": [40, 41, 40, 41],
        "q": [0.1, 0.2, 0.0015, 0.002],
    }
)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        *((kind({"qx": [0.0015, 0.002], "Age": [40, 41]}), {}) for kind in KINDS),
        (pd.Series({39: None, 40: 0.0015, 41: 0.002}, dtype="f4"), {}),
        (pd.Series([1.5, 2], range(40, 42), name="q per mille"), {}),
        (pd.Series({40: 0.0015, 41: 0.002}, name="table by age"), {}),
        (pd.DataFrame({"male": [0.1, 0.2], "female": [0.0015, 0.002]}, [40, 41]), {"sex": "f"}),
        (pd.DataFrame({"ANB": [40, 41], "rate": [0.0015, 0.002]}, [7, 9]), {}),
        (pd.DataFrame([(40, 0.0015), (41, 0.002)]), {}),
        (TABLE, {"year": 2021}),
        (TABLE.astype(float), {"year": 2021}),
        (TABLE[TABLE["year"] == 2021], {}),
        (TABLE.set_index(["year", "age"])["q"], {"year": 2021}),
        (TABLE.pivot(index="age", columns="year"), {"year": 2021}),
        (TABLE.pivot(index="age", columns="year", values="q"), {"year": 2021}),
    ],
)
def test_ways_to_hold_a_life_table(data, options):
    assert sr.read_mortality(data, **options) == RATES
    policies = pd.DataFrame({"amount": [2000, 500]}, pd.Index([40, 41], name="age"))
    assert sr.read_portfolio(policies, mortality=data, **options).mean == 4


def test_life_tables_that_leave_a_doubt():
    with pytest.raises(sr.InputFileError, match="2020, 2021; pick one with year="):
        sr.read_mortality(TABLE)
    with pytest.raises(sr.InputFileError, match="clearly of q"):
        sr.read_mortality(pd.Series([0.9, 0.8], name="px"))
    with pytest.raises(sr.InputFileError, match="no q for the age 41"):
        gap = pd.Series({40: 0.1, 41: None, 42: 0.2})
        sr.read_portfolio({"age": [40, 41], "amount": [1, 1]}, mortality=gap)


def test_each_policy_takes_the_q_of_its_sex():
    policies = pl.DataFrame({"sex": ["m", "f"], "age": [0, 0], "amount": [10, 100]})
    assert sr.read_portfolio(policies, mortality={"x": [0], "qx": [0.2], "qy": [0.1]}).mean == 12


def test_vectors_and_matrices():
    law = sr.PhaseType(initial=[0.1, 0.9], generator=[[-2, 1], [0, -3]])
    columns = {"a": [-2, 0], "b": [1, -3]}
    labelled = pd.DataFrame(columns, ["a", "b"])
    for generator in (pd.DataFrame(columns), pl.DataFrame(columns), labelled[::-1]):
        assert sr.PhaseType(initial=pd.DataFrame([0.1, 0.9]), generator=generator) == law
    assert sr.PhaseType(initial=pd.Series({"b": 0.9, "a": 0.1}), generator=labelled) == law
    with pytest.raises(sr.ParameterError, match="list of rows or a frame"):
        sr.PhaseType(initial=[1, 0], generator=columns)
    rates = pl.Series([0.1, 2], dtype=pl.Float32)
    assert sr.Hypoexponential(rates=rates).rates == (Rational(1, 10), 2)
    with pytest.raises(sr.ParameterError, match="rates must be one column"):
        sr.Hypoexponential(rates=pd.DataFrame({1: [5], 2: [6]}))


def test_mixtures_pair_series_by_label():
    weights, rates = pd.Series({"b": 0.9, "a": 0.1}), pd.Series({"a": 1, "b": 2})
    law = sr.ExponentialMixture(weights=[0.1, 0.9], rates=[1, 2])
    assert sr.ExponentialMixture(weights=weights, rates=rates) == law
    assert sr.ExponentialMixture(weights=weights, scales=1 / rates) == law
    components = pd.Series({"a": sr.Exponential(rate=1), "b": sr.Exponential(rate=2)})
    assert sr.Mixture(weights=weights, components=components).mean == law.mean
    numbered = pd.Series([0.1, 0.9])[::-1]
    assert sr.ExponentialMixture(weights=numbered, rates=pd.Series([1, 2])) == law
    for unlabelled in ([2, 1], pl.Series([2, 1])):
        assert sr.ExponentialMixture(weights=weights, rates=unlabelled).mean == law.mean


@pytest.mark.parametrize("labels", [["a", "c"], ["a", "a"], [0, 1]])
def test_mixtures_refuse_labels_that_do_not_match(labels):
    with pytest.raises(sr.ParameterError, match="weights and rates have indexes"):
        sr.ExponentialMixture(
            weights=pd.Series([0.5, 0.5], labels), rates=pd.Series({"a": 1, "b": 2})
        )


MODEL = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
PSI = {"psi": [math.exp(-u / 2) / 2 for u in (3, 1)], "U": [3, 1]}


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, structured])
def test_verify_takes_frames(kind):
    psi = MODEL.ruin_probability()
    report = sr.verify(kind({"psi": PSI["psi"]}), psi, at=kind(PSI))
    assert report.ok
    assert [row.point for row in report.rows] == [(3,), (1,)]
    assert not sr.verify(kind({"psi": PSI["psi"][::-1]}), psi, at=kind(PSI)).ok
    with pytest.raises(sr.ParameterError, match="one column for each of"):
        sr.verify(math.exp, psi, at=kind({"a": [1], "b": [2]}))
    with pytest.raises(sr.ParameterError, match="candidate must be one column"):
        sr.verify(kind(PSI), psi, at=[3, 1])


def test_the_points_of_several_variables_go_by_names():
    dividends = sr.HorizontalBarrier(MODEL, discount=0.1).dividends()
    for at in (pd.DataFrame({"b": [5], "x": [2]}), pd.DataFrame([(2, 5)])):
        assert sr.verify([float(dividends(2, 5))], dividends, at=at).ok


def test_a_candidate_may_bring_its_points():
    for data in (pl.DataFrame(PSI), pd.DataFrame(PSI).set_index("U")["psi"]):
        values, at = separated(data, None, ("u",))
        assert sr.verify(values, MODEL.ruin_probability(), at=at).ok


def test_neither_library_is_imported():
    code = (
        "import sys, symrisk as sr; sr.Portfolio({'q': [0.5], 'amount': [1]});"
        "sys.exit(bool({'pandas', 'polars'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
