"""Draw the pictures of the README and the tutorial: ``python -m manual.pictures``."""

from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

import symrisk as sr

FOLDER = Path(__file__).parent.parent / "docs" / "pictures"


def save(name: str) -> None:
    """With a palette, which makes the file a third of the size."""
    plt.savefig(FOLDER / name, dpi=110)
    Image.open(FOLDER / name).convert("RGB").quantize(128).save(FOLDER / name, optimize=True)


def ruin_curves() -> dict[str, sr.Solution]:
    laws = {
        "Erlang": sr.Erlang(shape=3, mean=1),
        "exponential": sr.Exponential(mean=1),
        "Lomax": sr.Lomax(shape=3, mean=1),
    }
    return {k: sr.CramerLundberg(law, loading=0.25).ruin_probability() for k, law in laws.items()}


def main() -> None:
    _, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    sr.plot(ruin_curves(), (0, 40), log=True, ax=left, title="Ruin for three laws of mean 1")
    model = sr.CramerLundberg(sr.Exponential(mean=1), loading=0.25)
    run = sr.simulate(sr.HorizontalBarrier(model, discount=0.01), x=3, b=6, paths=100, seed=1)
    sr.plot(run, (0, 30), points=3, ax=right, title="The surplus under a barrier")
    save("ruin.png")

    _, ax = plt.subplots(figsize=(5.5, 3.2), layout="constrained")
    sr.plot(ruin_curves(), (0, 40), log=True, ax=ax)
    save("tails.png")


if __name__ == "__main__":
    main()
