"""The digits that common back ends get right. R's actuar and the package aggregate are optional."""

import importlib.metadata
import importlib.util
import shutil
import subprocess

import numpy as np
import scipy
from scipy.linalg import expm

import symrisk as sr

ORDER, PREMIUM = 5, 1.25
CAPITALS = [0, 10, 100, 1000]
TOTALS = [0, 88, 200, 300, 400]
psi = sr.CramerLundberg(sr.Erlang(shape=ORDER, rate=ORDER), premium=PREMIUM).ruin_probability()
total = sr.Compound(sr.Poisson(mean=16), sr.Discrete({2: 0.5, 9: 0.5})).distribution()


def show(name: str, candidate: object, reference: object, points: list[int]) -> None:
    report = sr.verify(candidate, reference, at=points)
    digits = ", ".join(f"{row.digits:.1f}" for row in report.rows)
    print(
        f"{name}: {digits} digits at {points}", *{row.note for row in report.rows} - {""}, sep="; "
    )


def by_matrix_exponential(u: float) -> float:
    rates = ORDER * (np.eye(ORDER, k=1) - np.eye(ORDER))
    start = np.full(ORDER, 1 / (ORDER * PREMIUM))
    rates[-1] += ORDER * start
    return start @ expm(float(u) * rates).sum(axis=1)


def from_r(expression: str) -> list[str]:
    script = f'suppressMessages(library(actuar)); cat(sprintf("%.17g", {expression}))'
    run = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    return run.stdout.split()


show(f"SciPy {scipy.__version__} expm", by_matrix_exponential, psi, CAPITALS)

claims = np.zeros(1024)
claims[[2, 9]] = 0.5
masses = np.fft.irfft(np.exp(16 * (np.fft.rfft(claims) - 1)))
show(f"NumPy {np.__version__} FFT", masses[TOTALS], total.pmf, TOTALS)

if shutil.which("Rscript") and from_r("1"):
    ruin = f"""ruin(claims = "Erlang", par.claims = list(shape = {ORDER}, rate = {ORDER}),
        wait = "exponential", par.wait = list(rate = 1), premium.rate = {PREMIUM})"""
    show("actuar ruin", from_r(f"{ruin}(c{tuple(CAPITALS)})"), psi, CAPITALS)
    cdf = """suppressWarnings(aggregateDist("recursive", model.freq = "poisson", lambda = 16,
        model.sev = c(0, 0, 0.5, rep(0, 6), 0.5), tol = 0, maxit = 500))"""
    show("actuar Panjer pmf", from_r(f"diff({cdf})[1 + c{tuple(TOTALS)}]"), total.pmf, TOTALS)
    show("actuar 1 - cdf", from_r(f"1 - {cdf}(c{tuple(TOTALS)})"), total.sf, TOTALS)

if importlib.util.find_spec("aggregate"):
    from aggregate import build

    table = build("agg A 16 claims dsev [2 9] poisson", bs=1, log2=10).density_df
    name = f"aggregate {importlib.metadata.version('aggregate')}"
    show(name, table.p_total.to_numpy()[TOTALS], total.pmf, TOTALS)
