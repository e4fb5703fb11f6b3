"""One ruin probability as C, as a cell formula and as a LaTeX document, and a Panjer workbook."""

import sys
import tempfile
from pathlib import Path

import symrisk as sr

folder = Path(sys.argv[1] if len(sys.argv) > 1 else tempfile.mkdtemp())
psi = sr.CramerLundberg(sr.Erlang(shape=3, rate=3), loading=0.2).ruin_probability()
print(sr.to_code(psi, "c"))
print(sr.to_code(psi, "excel", cells={"u": "B2"}))
sr.to_latex_document(
    psi, at=[0, 10, 100], title="Ruin with Erlang claims", path=folder / "ruin.tex"
)
total = sr.Compound(sr.Poisson(mean=16), sr.Discrete({2: 0.5, 9: 0.5}))
sr.to_workbook(total, folder / "panjer.xlsx")
print(f"ruin.tex and panjer.xlsx are in {folder}")
