import json

import pytest

MODEL = ["--claims", "Exponential(rate=1)", "--premium", "2"]
TOTAL = ["aggregate", "--counts", "Poisson(mean=2)", "--claims", "Discrete({1: 0.5, 2: 0.5})"]
DIVIDENDS = ["dividends", *MODEL, "--discount", "0.1"]
COMMANDS = [
    ["ruin", *MODEL, "--at=-1/3,0,0.1,500"],
    ["ruin", *MODEL, "--at", "1,2", "--horizon", "3"],
    [*TOTAL, "--at", "0,3,40"],
    [*TOTAL, "--at", "0,3", "--method", "normal"],
    [*DIVIDENDS, "--at", "1,2"],
    [*DIVIDENDS, "--at", "1,2", "--barrier", "3,4"],
    ["portfolio", "--rows", "5,0.1,10", "--at", "5,10"],
]


@pytest.mark.parametrize("kind", ["csv", "json"])
@pytest.mark.parametrize("command", COMMANDS)
def test_our_own_files_verify(symrisk, tmp_path, command, kind):
    path = tmp_path / f"values.{kind}"
    path.write_text(symrisk(*command, "--format", kind, "--digits", "20")[1])
    status, output, errors = symrisk(*command, "--verify", str(path), "--rtol", "0")
    assert (status, errors) == (0, "")
    assert "PASS" in output


def test_a_wrong_value_fails_and_a_bad_point_is_named(symrisk, tmp_path):
    path = tmp_path / "r.csv"
    path.write_text('"";"u";"mine"\n"1";0;0,5\n"2";1;0,3032653\n"3";2;0,1839399\n"4";3;NA\n')
    status, output, _ = symrisk("ruin", *MODEL, "--verify", str(path), "--format", "json")
    assert status == 1
    assert [row["status"] for row in json.loads(output)["rows"]] == ["pass", "pass", "fail", "fail"]
    path.write_text("u,mine\n0,0.5\nx1,0.3\n2,0.18\n")
    status, output, errors = symrisk("ruin", *MODEL, "--verify", str(path))
    assert (status, output) == (2, "")
    assert "row 3, column 1" in errors


@pytest.mark.parametrize("command", [*COMMANDS[1::2], COMMANDS[2]])
def test_plots(symrisk, tmp_path, command):
    assert symrisk(*command, "--plot", str(tmp_path / "a.svg"))[0] == 0
    assert "<svg" in (tmp_path / "a.svg").read_text()


def test_losses_policies_and_mortality_from_files(symrisk, tmp_path):
    losses, policies, table = (tmp_path / name for name in ("l.csv", "p.csv", "q.csv"))
    losses.write_text("a,b\n1,7\n3,9\n")
    status, _, errors = symrisk("ruin", "--claims", str(losses), "--premium", "4", "--at", "0")
    assert (status, "--column" in errors) == (2, True)
    assert (
        "0.5000"
        in symrisk("ruin", "--claims", str(losses), "--column", "1", "--premium", "4", "--at", "0")[
            1
        ]
    )
    policies.write_text("age,sum insured\n0,10\n1,20\n")
    table.write_text("age,q\n0,0.1\n1,0.5\n")
    assert (
        "0.4500" in symrisk("portfolio", str(policies), "--mortality", str(table), "--at", "0")[1]
    )
