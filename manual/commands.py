"""Run each ``symrisk`` command that the manual prints, beside the files that it speaks of."""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
# A user's own: losses from 1 on, and a ruin probability to verify.
LOSSES = 1 + np.random.default_rng(1).lognormal(size=300)
FILES = {
    "losses.csv": "loss\n" + "".join(f"{loss:.2f}\n" for loss in LOSSES),
    "mine.csv": f"u,psi\n0,{2 / 3}\n",
}


def commands() -> list[str]:
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    text = "".join(page.read_text("utf-8") for page in pages)
    shell = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    return list(dict.fromkeys(re.findall(r"^symrisk .*", shell, re.MULTILINE)))


def failure(command: str) -> str:
    """Empty if it runs."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder:
        for name, text in FILES.items():
            Path(folder, name).write_text(text)
        settings = os.environ | {"PATH": path, "MPLBACKEND": "Agg"}
        run = subprocess.run(command, shell=True, cwd=folder, env=settings, capture_output=True)
    return f"{command}\n{run.stderr.decode()}" if run.returncode else ""


def main() -> int:
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(failure, commands()))
    print(
        *filter(None, outcomes), f"{outcomes.count('')} of {len(outcomes)} commands run", sep="\n"
    )
    return int(any(outcomes))


if __name__ == "__main__":
    sys.exit(main())
