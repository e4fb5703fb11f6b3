"""Heavy tails and data with default arguments: ``python -m benchmarks.real_losses [FILE]``.

The file holds losses, such as the Danish fire losses. Without one, 2,167 are drawn from a Pareto
law that is like them.
"""

import importlib.util
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

import symrisk as sr
from benchmarks import any_law
from benchmarks.harness import in_fresh_process, report, run_r, timed, with_peak_memory

MEGABYTE_LIMIT = 1024
REPEATS = 3
LOGNORMAL = "Compound(Poisson(mean=100), LogNormal(mu=0, sigma=2))"
ACTUAR_LATTICE = """
work <- function() {
  sizes <- discretize(plnorm(x, 0, 2), from = 0, to = 10000, step = 0.5, method = "rounding")
  VaR(suppressWarnings(aggregateDist("recursive", model.freq = "poisson", model.sev = sizes,
      lambda = 100, x.scale = 0.5, maxit = 20000)), 0.999)
}
cat(median(replicate(3, system.time(work())[["elapsed"]])), work())
"""


def losses(path: str | None, count: int = 2_167) -> sr.Empirical:
    if path:
        return sr.read_claims(path)
    return sr.Empirical((1 + np.random.default_rng(3).pareto(1.3, count)).clip(0, 300).round(6))


def insurer(claims: sr.Empirical) -> sr.CramerLundberg:
    return sr.CramerLundberg(claims, intensity=197, loading=0.1)


def tail_measures(model: Any, **options: Any) -> tuple[float, float]:
    law = model.distribution(**options)
    return law.quantile(0.999), law.tvar(0.999)


def on_arrays(claims: str) -> Any:
    psi = sr.parse(f"CramerLundberg({claims}, loading=0.2)").ruin_probability()
    return psi.lambdify("numpy")(np.linspace(0, 100, 10_000))[-1]


TASKS: dict[str, Callable[[sr.Empirical], Any]] = {
    "lognormal VaR and TVaR": lambda _: tail_measures(sr.parse(LOGNORMAL)),
    "the same at step 0.5": lambda _: tail_measures(
        sr.parse(LOGNORMAL), step=0.5, rounding="nearest"
    ),
    "gamma quantile at step 1": lambda _: (
        sr.parse("Compound(Poisson(mean=1), Gamma(shape=100, scale=200))")
        .distribution(step=1)
        .quantile(0.995)
    ),
    "10,000 points, Lomax": lambda _: on_arrays("Lomax(shape=2, scale=1)"),
    "10,000 points, lognormal": lambda _: on_arrays("LogNormal(mu=0, sigma=1)"),
    "data: capital at 4 digits": lambda data: insurer(data).required_capital(0.005)(digits=4),
    "data: plot": lambda data: bool(sr.plot(insurer(data).ruin_probability(), (0, 1000))),
    "data: float(capital)": lambda data: float(insurer(data).required_capital(0.005)),
    "data: one-year ruin": lambda data: insurer(data).finite_time_ruin_probability()(100, 1),
}
TIMES_BOUNDS = dict(zip(list(TASKS)[2:], (3, 5, 5, 5, 5, 15, 15), strict=True))


def _load_libraries() -> None:
    for name in (
        "scipy.fft",
        "scipy.linalg",
        "scipy.ndimage",
        "scipy.optimize",
        "matplotlib.pyplot",
        "sympy.tensor.tensor",  # SymPy imports it at its first sum
    ):
        importlib.import_module(name)


def cold(task: str, path: str | None) -> tuple[float, str]:
    data = losses(path)
    _load_libraries()
    seconds, result = timed(lambda: TASKS[task](data))
    return seconds, str(result)


def aggregate_build() -> tuple[float, str] | None:
    if importlib.util.find_spec("aggregate") is None:
        return None
    from aggregate import build

    def work() -> tuple[float, float]:
        total = build("agg Peer 100 claims sev lognorm 2 poisson")
        return total.q(0.999), total.tvar(0.999)

    seconds, result = timed(work)
    return seconds, str(tuple(map(float, result)))


def whole_job(count: int) -> float:
    """From the losses to ruin, capital, one-year ruin, VaR and TVaR."""
    _load_libraries()

    def work() -> None:
        claims = losses(None, count)
        model = insurer(claims)
        model.ruin_probability()(100), model.required_capital(0.005)()
        model.finite_time_ruin_probability()(100, 1)
        tail_measures(sr.Compound(sr.Poisson(mean=197), claims))

    return timed(work)[0]


def main(path: str | None = None) -> int:
    bounds = [run and run[0] for run in (run_r(any_law.ACTUAR) for _ in range(REPEATS))]
    lattice, builds = (
        run_r(ACTUAR_LATTICE),
        [in_fresh_process(aggregate_build) for _ in range(REPEATS)],
    )
    build = builds[0] and sorted(builds)[REPEATS // 2]
    peers = {
        "lognormal VaR and TVaR": ("aggregate's build", build and build[0], 1),
        "the same at step 0.5": ("actuar's recursion", lattice and lattice[0], 3),
    }
    middle = bounds[0] and sorted(bounds)[REPEATS // 2]
    peers |= {task: ("actuar's bounds", middle, 1 / times) for task, times in TIMES_BOUNDS.items()}
    met = []
    for task, (name, peer, target) in peers.items():
        seconds, result = sorted(in_fresh_process(cold, task, path) for _ in range(REPEATS))[1]
        met.append(report(task, seconds, name, peer, target))
        print(f"  {result}")
    print(f"aggregate gives {build and build[1]}, and actuar {lattice and lattice[1]}")
    small, large = (in_fresh_process(with_peak_memory, whole_job, n) for n in (10**5, 10**6))
    allowed = 10 * math.log(10**6) / math.log(10**5)
    met.append(large[0] <= allowed * small[0] and max(small[1], large[1]) < MEGABYTE_LIMIT)
    print(
        "the whole job at 100,000 and 1,000,000 losses: "
        + "; ".join(f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, megabytes in (small, large))
        + f" ({'met' if met[-1] else 'MISSED'})"
    )
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
