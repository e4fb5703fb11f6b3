"""Ruin for laws without a rational transform: ``python -m benchmarks.any_law``."""

import sys

import symrisk as sr
from benchmarks.harness import in_fresh_process, report, run_r, timed

LOMAX = "CramerLundberg(Lomax(shape=2, scale=1), premium=1.1)"
LAWS = [
    "Gamma(shape=1/2, rate=1/2)",
    "Lomax(shape=2, scale=1)",
    "Pareto(shape=5/2, scale=1)",
    "LogNormal(mu=-1.62, sigma=1.8)",
    "Weibull(shape=1/2, scale=1)",
    "Weibull(shape=2, scale=1)",
    "Uniform(low=0, high=2)",
    "Discrete({1: 1/2, 5/2: 1/2})",
]
# The ladder heights of this Lomax law are Lomax(1, 1). The step halves until the bounds agree.
ACTUAR = """
step <- 1
repeat {
  seconds <- system.time(bounds <- sapply(c("upper", "lower"), function(method) {
    sizes <- discretize(ppareto(x, 1, 1), from = 0, to = 100 + step, step = step, method = method)
    cdf <- suppressWarnings(aggregateDist("recursive", model.freq = "geometric", model.sev = sizes,
                         prob = 1 / 11, x.scale = step, maxit = 100 / step + 1))
    1 - cdf(100)
  }))[["elapsed"]]
  if (signif(bounds[1], 3) == signif(bounds[2], 3)) break
  step <- step / 2
}
cat(seconds, bounds, step)
"""


def seconds(model: str, u: int, digits: int, proved: bool = False) -> float:
    def work() -> object:
        psi = sr.parse(model).ruin_probability()
        if not proved:
            return psi(u, digits=digits)
        return psi.enclose(u, digits=digits).proved or sys.exit(f"no proof for {model}")

    return timed(work)[0]


def main() -> int:
    peer = run_r(ACTUAR)
    ours = in_fresh_process(seconds, LOMAX, 100, 15)
    met = report("Lomax, 15 digits", ours, "actuar's bounds for 3", peer and peer[0], 1)
    if peer:
        print(f"  they are {peer[1]} and {peer[2]}, at the step {peer[3]}")
    print("seconds at loading 0.2 | u = 10: 15, 30 digits, 6 proved | u = 10,000: 15 digits")
    tasks = [(10, 15), (10, 30), (10, 6, True), (10_000, 15)]
    for law in LAWS:
        model = f"CramerLundberg({law}, loading=0.2)"
        print(law, *(f"{in_fresh_process(seconds, model, *task):.2f}" for task in tasks), sep=" | ")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
