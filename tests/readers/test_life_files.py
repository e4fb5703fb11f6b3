"""Life tables and portfolios. The rates are made up; only the layouts are real."""

import subprocess
import sys

import pytest
from sympy import Rational

from symrisk.aggregate.portfolio import Portfolio
from symrisk.errors import InputFileError
from symrisk.readers.mortality import read_mortality
from symrisk.readers.policies import read_portfolio

RATES = {0: Rational(3, 2000), 1: Rational(1, 500)}

HMD = """Utopia, Life tables (period 1x1), Males\tLast modified: 15 Mar 2023

  Year   Age       mx       qx      lx
  2020     0  0.10000  0.09000  100000
  2020    1+  0.20000  1.00000   91000
  2021     0  0.00151  0.00150  100000
  2021    1+  0.00201  0.00200   99850
"""
DESTATIS = """Tabelle: 1
;männlich;;;;weiblich;;;
;Sterbewahrscheinlichkeit [q(x)];;Überlebende [l(x)];;Sterbewahrscheinlichkeit [q(x)];;Überlebende;
;Ziffer;Ziffer;Anzahl;Anzahl;Ziffer;Ziffer;Anzahl;Anzahl
2021/23;;;;;;;;
0 Jahre;0,1;e;100;e;0,2;e;100;e
2022/24;;;;;;;;
0 Jahre;0,1;e;100;e;0,0015;e;100;e
1 Jahr;0,1;e;90;e;0,002;e;99;e
__________
© Amt, 2025
"""
SIDE_BY_SIDE = """Männer,,,,Frauen,,,
Alter,Anteil,Sterblichkeit,,Alter,Anteil,Sterblichkeit,
,,Basis,Aggregat (Zuschlag 34%),,,Basis,Aggregat (Zuschlag 34%)
5,0%,0.1,0.2,0,0%,0.3,0.0015
6,1%,0.1,0.2,1,1%,0.3,0.002
"""
SOA_CSV = """Table Name:,"Made up, ANB"
Table Identity:,1

Table # ,1
Table Description:,First
Scaling Factor:,0
"Row, Column (if applicable)->id:",Age,Duration

Row\\Column,1,2
0,0.0015,0.25
1,0.002,

Table # ,2
Table Description:,Second
Scaling Factor:,0
"Row, Column (if applicable)->id:",Age

Row\\Column,1,
2,0.5,
"""
SOA_XML = """<?xml version="1.0" encoding="utf-8"?>
<XTbML><Table><MetaData><ScalingFactor>0</ScalingFactor><TableDescription>First</TableDescription>
<AxisDef id="Age"/><AxisDef id="Duration"/></MetaData><Values>
<Axis t="0"><Axis><Y t="1">0.0015</Y><Y t="2">0.25</Y></Axis></Axis>
<Axis t="1"><Axis><Y t="1">0.002</Y><Y t="2"/></Axis></Axis></Values></Table>
<Table><MetaData><TableDescription>Second</TableDescription><AxisDef id="Age"/></MetaData>
<Values><Axis><Y t="2">0.5</Y></Axis></Values></Table></XTbML>
"""


def of_kind(kind, description="Second", values='<Y t="2">0.5</Y>'):
    text = SOA_XML.replace("<XTbML>", f"<XTbML><ContentType>{kind}</ContentType>")
    return text.replace("Second", description).replace('<Y t="2">0.5</Y>', values)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0.0015\n0.002\n", {}),
        ("0,0015\n0,002\n", {}),
        ("0 0,0015\n1 0,002\n", {}),
        ("QX,Age\n0.002,1\n0.0015,0\n", {}),
        ("Alter;q in ‰\n0;1,5\n1;2\n", {}),
        ("age,1000qx\n0,1.5\n1,2\n", {}),
        ("age q (%)\n0 0.15\n1 0.2\n", {}),
        ("age,q (%)\n0,0.15%\n1,0.2%\n", {}),
        ("Rates per 100,000\nage;q\n0;150\n1;200\n", {}),
        ("Interest in %\nage,q\n0,0.0015\n1,0.002\n", {}),
        ("age,2019,2020\n0,.1,.0015\n1,.2,.002\n", {"year": "2020"}),
        ("sex,age,q\nM,0,.1\nF,0,.0015\nF,1,.002\n", {"sex": "weiblich"}),
        ("Age,0,1,2\n0,.1,.2,.0015\n1,.1,.2,.002\n", {"column": "2"}),
        ("Age,0,1,2\n0,.1,.2,.0015\n1,.1,.2,.002\n", {"column": 4}),
        ("age,smoker share,select mortality\n0,.3,.0015\n1,.3,.002\n", {}),
        ("age,qx,qy\n0,.1,.0015\n1,.2,.002\n", {"sex": "female"}),
        ("age,q\n0,.0015\n1,.002\n2,NA\n3,\n", {}),
        (",,1990,\nAge,Male,Female,\n0,.0015,.1,\n1,.002,.1,\n", {"sex": "male"}),
        ("Table\n,,YOB:,1990\nANB,a,b,c\n0,.1,.1,.0015\n1,.1,.1,.002\n", {"column": "c"}),
        (",1990,,2000\nx,m,f,m,f\n0,.1,.1,.0015,.1\n1,.1,.1,.002,.1\n", {"column": "2000 m"}),
        ("1990\nAge,qx\n0,.0015\n1,.002\n", {}),
        ("1990;\nAlter;m;w\n0;0,1;0,0015\n1;0,1;0,002\n", {"sex": "w"}),
        ("Age,Disability mortality\n0,.0015\n1,.002\n", {}),
        ("Age,qx with Scale G2\n0,.0015\n1,.002\n", {}),
        ("Survival model\nAge,Contingent survivor\n0,.0015\n1,.002\n", {}),
        (HMD, {"year": 2021, "sex": "male"}),
        (DESTATIS, {"year": "2022/24", "sex": "f"}),
        (SIDE_BY_SIDE, {"sex": "female", "column": "aggregat"}),
        (SIDE_BY_SIDE, {"column": 8}),
        (SIDE_BY_SIDE.replace("\n,,Basis", "\n# new\n,,Basis"), {"column": "Frauen Aggregat"}),
    ],
)
def test_life_tables(saved, text, options):
    assert read_mortality(saved(text), **options) == RATES


@pytest.mark.parametrize("text", [SOA_CSV, SOA_XML])
def test_select_and_ultimate(saved, text):
    path = saved(text)
    assert read_mortality(path, table="ultimate") == {2: Rational(1, 2)}
    assert read_mortality(path, table="1", duration="1") == RATES
    assert read_mortality(path, duration=2) == {1: Rational(1, 4)}
    with pytest.raises(InputFileError, match=r"table=.*1 'select / First', 2 'ultimate / Second'"):
        read_mortality(path)
    with pytest.raises(InputFileError, match="1, 2; pick one with duration="):
        read_mortality(path, table="select")


@pytest.mark.parametrize(
    ("text", "ages"),
    [
        (SOA_XML.replace("Duration", "Duation"), [1]),
        (SOA_XML.replace('id="Duration"', 'id="Year"'), [1]),
        (SOA_XML.replace("First", "values of q[x-t]+t"), [0]),
        (SOA_CSV.replace("Age,Duration", "Attained Age,Duration"), [0]),
        (SOA_CSV.replace("1,0.002,", "1,,0.25"), [0, 1]),
    ],
)
def test_the_rows_of_a_select_table_are_shifted_only_from_issue_ages(saved, text, ages):
    assert read_mortality(saved(text), duration=2) == dict.fromkeys(ages, Rational(1, 4))


def test_columns_that_start_late_or_end_early(saved):
    path = saved("Age,Active,Retired\n60,0.004,\n61,0.005,0.008\n62,,0.01\n")
    assert read_mortality(path, column="active") == {60: Rational(1, 250), 61: Rational(1, 200)}
    assert read_mortality(path, column="retired") == {61: Rational(1, 125), 62: Rational(1, 100)}
    assert read_mortality(saved("male,female\n,.1\n.5,.1\n"), sex="m") == {1: Rational(1, 2)}
    blanks = of_kind("Life Table", values='<Y t="1"/><Y t="2">0.5</Y><Y t="3"></Y>')
    assert read_mortality(saved(blanks), table=2) == {2: Rational(1, 2)}


FIVE_YEARS = '<Y t="5">0.1</Y><Y t="10">0.5</Y>'
OTHER_HEADINGS = (
    "Survival probability",
    "Disability rate",
    "Improvement",
    "Mortality improvement",
    "Scale G2",
    "Nichtraucher- faktor",
    "Überlebenswahrscheinlichkeit",
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (of_kind("Claim Incidence"), "'Claim Incidence', which is not mortality"),
        (of_kind("Group Life", "Waiver Incidence Rates"), "not plain mortality"),
        (of_kind("Group Life", "Monthly Mortality Rates"), "less than a year"),
        (of_kind("Life Table", "Abridged", FIVE_YEARS), "several years"),
        (of_kind("Life Table", values=FIVE_YEARS), "steps of 5"),
        (of_kind("Life Table", values='<Y t="0">0.1</Y><Y t="1">0.5</Y>'), "1 to 4"),
        ("Age,Lapse rate\n0,0.5\n", "'Lapse rate'"),
        ("Projection scale\n\nAge,Rate\n0,0.5\n", "'Projection scale'"),
        ("Age,nqx\n5,0.1\n10,0.5\n", "several years"),
        ("Age,qx\n0,.1\n1,.1\n5,.1\n10,.1\n15,0.5\n", "like an abridged table"),
        *((f"Age,{heading}\n0,0.5\n", f"'{heading}'") for heading in OTHER_HEADINGS),
    ],
)
def test_rates_that_are_no_yearly_mortality_come_with_a_warning(saved, text, message):
    with pytest.warns(UserWarning, match=message):
        rates = read_mortality(saved(text), table=2 if "XTbML" in text else None)
    assert rates[max(rates)] == Rational(1, 2)


def test_central_rates_come_with_a_warning_though_asked_for(saved):
    with pytest.warns(UserWarning, match="'mx'"):
        read_mortality(saved(HMD), year=2021, column="mx")


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize("first", range(2, 9))
def test_rows_that_lost_their_first_cell_never_give_the_other_sex(saved, first, sex):
    lines = DESTATIS.splitlines()
    lines[first:] = [line.partition(";")[2] for line in lines[first:]]
    with pytest.raises(InputFileError, match="do not line up" if first == 2 else None):
        read_mortality(saved("\n".join(lines)), sex=sex, year=None if first < 5 else "2022/24")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HMD, {}, "2020, 2021; pick one with year="),
        (HMD, {"year": 2021, "sex": "female"}, "male, and not 'female'"),
        (DESTATIS, {"year": "2022/24"}, "sex=.*column="),
        (SIDE_BY_SIDE, {"sex": "male", "column": 8}, "not among"),
        ("age,q\n0,0.1\n", {"year": 2020}, "leave out year="),
        ("age,q\n0,1.5\n", {}, "row 2, column 2.*per mille"),
        ("age,q\n0,0.1\n0,0.2\n", {}, "row 3.*row 2 too"),
        ("age,q\n0.5,0.1\n", {}, "whole number"),
        ("Age,Basic table,Loaded mortality table\n0,.1,.12\n", {}, "2 'Basic table', 3 'Loaded"),
        ("Age,a,b\n0,.1,.1\n" + "".join(f"{x},,.2\n" for x in range(1, 9)), {}, "2 'a', 3 'b'"),
        ("age,q\n0,.1\n1,\n2,.3\n", {}, "row 3.*empty"),
        ("age,q\n0,.1\n1,#REF!\n", {}, "row 3.*not a number"),
        ("age,q\n0,.1\n.2\n", {}, "row 3.*whole number"),
        (";male;female\n20;.1;.1\n" + ";.2;.2\n" * 8, {"sex": "male"}, "row 3.*empty"),
        (SOA_XML.replace("Duration", "Month"), {"table": 1}, "by 'Age, Month'"),
        (of_kind("Projection Scale"), {}, "holds 'Projection Scale'"),
        (of_kind("Selection Factors"), {"table": 2}, "holds 'Selection Factors'"),
        ("Content Type:,Projection Scale\n" + SOA_CSV, {}, "holds 'Projection Scale'"),
        (of_kind("Group Life", "Adjustment Factors"), {"table": 2}, "'Adjustment Factors'"),
        ("age,px\n0,0.9\n", {}, "no column that is clearly of q"),
        (SOA_XML.replace("0.5", "half"), {"table": 2}, "row 7.*'half'"),
        (SOA_XML[:-20], {}, "not well-formed"),
        ('<!DOCTYPE a [<!ENTITY q "0.1">]><XTbML>&q;</XTbML>', {}, "entities"),
    ],
)
def test_life_table_errors(saved, text, options, message):
    with pytest.raises(InputFileError, match=message):
        read_mortality(saved(text), **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0,500\n1,100\n", {"mortality": RATES}),
        ("age sum insured\n0 500\n1 100\n", {"mortality": {0: 0.0015, 1: "1/500"}}),
        ("Nr;ALTER;Versicherungssumme;Stück\n7;0;500;1\n8;1;100;1\n", {"mortality": RATES}),
        ("500,0.0015\n100,0.002\n", {}),
        ("q per mille,premium,amount\n1.5,3,500\n2,4,100\n", {}),
        ("a,b,c\n1,0.0015,500\n1,0.002,100\n", {"q_column": "2", "count_column": "a"}),
    ],
)
def test_portfolios(saved, text, options):
    assert read_portfolio(saved(text), **options) == Portfolio([(500, RATES[0]), (100, RATES[1])])


def test_portfolio_with_a_mortality_file(saved):
    policies = saved("age,sex,amount,count\n0,m,10,3\n0,F,100,1\n", "policies.csv")
    table = saved("age,male,female\n0,0.2,0.1\n")
    assert read_portfolio(policies, mortality=table).mean == 16
    assert read_portfolio(policies, mortality=table, sex="male").mean == 26
    with pytest.raises(InputFileError, match="mortality_column="):
        read_portfolio(policies, mortality=saved("age,a,b\n0,0.2,0.1\n"))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("40,500\n", {}, "mortality="),
        ("age,amount\n0,5\n40,5\n", {"mortality": RATES}, "row 3, column 1.*age 40"),
        ("amount,q,n\n1,0.1,2.5\n", {}, "row 2, column 3.*whole number"),
        ("amount,q\n1,0.1\n", {"year": 2020}, "only to a mortality file"),
        ("amount,q\n1,0.1\n", {"column": "q"}, "twice"),
        ("1;2;3;4\n", {}, "no header and 4 columns"),
    ],
)
def test_portfolio_errors(saved, text, options, message):
    with pytest.raises(InputFileError, match=message):
        read_portfolio(saved(text), **options)


def test_workbook(tmp_path, monkeypatch):
    book, path = pytest.importorskip("openpyxl").Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("Policies")
    for row in (["Our policies"], [], ["amount", "q in %"], [1.234, 0.001], ["2,5", 0.2]):
        sheet.append(row)
    sheet["B4"].number_format = "0.00%"
    book.save(path)
    assert read_portfolio(path) == Portfolio([("1.234", "0.001"), ("2.5", "0.002")])
    sheet.append(["=A4*2", "=B4"])
    book.create_sheet("Table").append([0.5])
    book.save(path)
    assert read_mortality(path, sheet="3") == {0: Rational(1, 2)}
    with pytest.raises(InputFileError, match=r"sheet=.*2 'Policies', 3 'Table'"):
        read_portfolio(path)
    with pytest.raises(InputFileError, match=r"row 6.*no saved value"):
        read_portfolio(path, sheet="policies")
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputFileError, match="not a readable"):
        read_portfolio(path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputFileError, match=r'pip install "symrisk\[excel\]"'):
        read_portfolio(path)


def test_importing_the_readers_loads_no_openpyxl():
    code = "import sys, symrisk.readers.policies; sys.exit('openpyxl' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
