import pytest

from tests.equations.test_solve import REFERENCE

MODEL = ["--claims", "ExponentialMixture(weights=[1/3, 2/3], rates=[1/2, 2])", "--premium", "1.6"]
OWNERS = "dividends --discount 0.025 --cost 1.5 --quantity"


@pytest.mark.parametrize(
    ("line", "row"),
    [
        (
            "ruin --quantity ruin-time-moment --moment 2 --at 5",
            "second moment of the ruin time, given ruin",
        ),
        ("ruin --quantity deficit-tail --at 5 --above 1", "P(ruin with a deficit above 1)"),
        ("ruin --quantity surplus-tail --at 5 --above 2", "P(ruin from a surplus above 2)"),
        (
            "ruin --volatility 0.5 --quantity gerber-shiu --discount 0.025 --joint-penalty 0*x "
            "--oscillation 1 --at 5",
            "volatility 0.5: E[exp(-qT)] for ruin by oscillation",
        ),
        (
            "dividends --quantity mean-ruin-time --at 5 --barrier 10",
            "mean ruin time under the barrier",
        ),
        (
            "dividends --discount 0.025 --quantity dividend-moment --moment 3 --at 5 --barrier 10",
            "third moment of them",
        ),
        (
            "dividends --rate 0.4 --quantity ruin-probability --at 5 --barrier 10",
            "threshold: ruin probability",
        ),
        ("dividends --rate 0.4 --discount 0.025 --at 1", "threshold: optimal level"),
        (f"{OWNERS} injections --at 5 --barrier oo", "injections without a barrier"),
        (f"{OWNERS} optimal-level", "injections at the cost 1.5: optimal level"),
    ],
)
def test_the_reference_model(symrisk, line, row):
    status, output, _ = symrisk(*line.split(), *MODEL, "--digits", "25")
    assert status == 0 and REFERENCE[row] in output


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ruin --quantity deficit-tail --at 5", "--at and --above"),
        ("ruin --moment 2", "--moment goes with"),
        ("dividends --discount 1 --rate 0.4 --cost 2", "not both"),
        ("dividends --discount 1 --rate 0.4 --quantity deficit", "is one of"),
        ("dividends --discount 1 --quantity dividend-moment", "--moment"),
    ],
)
def test_options_that_do_not_go_together(symrisk, line, words):
    status, _, errors = symrisk(*line.split(), *MODEL)
    assert status == 2 and words in errors
