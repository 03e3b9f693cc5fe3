"""Time and memory as a table grows tenfold, beside one run of lmfit that starts at the answer."""

import argparse
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

import fitkit
from fitkit.fitting.catalogue import get_template
from fitkit.formula import evaluate

CASES = {"cubic": "linear", "gaussian-2": "linear", "linear-cosine": "linear", "siler": "log"}


def table(name: str, rows: int) -> dict[str, np.ndarray]:
    template, rng = get_template(name), np.random.default_rng(0)
    x = rng.uniform(*template.example_x, rows)
    curve = evaluate(template.expression, dict(template.example) | {"x": x})
    return {"x": x, "y": curve * np.exp(rng.normal(0, 0.03, rows))}


def with_fitkit(name: str, data: dict[str, np.ndarray]) -> None:
    """The fit with every statistic that `fit --json` prints."""
    fitkit.fit(data, template=name, scale=CASES[name]).to_dict()


def with_lmfit(name: str, data: dict[str, np.ndarray]) -> None:
    import lmfit

    template = get_template(name)
    scale = np.log if CASES[name] == "log" else np.positive
    lmfit.minimize(
        lambda p: scale(evaluate(template.expression, data | p.valuesdict())) - scale(data["y"]),
        lmfit.create_params(**dict(template.example)),
    )


def measure(work: Callable[[], None]) -> tuple[float, float]:
    """CPU seconds, and the most megabytes allocated at once."""
    began = time.process_time()
    work()
    took = time.process_time() - began
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return took, peak / 1e6


def whole_process() -> None:
    try:
        import resource
    except ImportError:
        print("The process's size is skipped: this system does not report it.")
        return
    subprocess.run([sys.executable, __file__, "--only-fit"], check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"A process that makes all the 100,000-row fits peaks at {megabytes:.0f} MB (limit 1000)."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only-fit", action="store_true", help="just fit 100,000 rows")
    parser.add_argument("--rows", type=int, nargs="+", default=[1_000, 10_000, 100_000])
    options = parser.parse_args()
    if options.only_fit:
        for name in CASES:
            with_fitkit(name, table(name, 100_000))
        return
    whole_process()
    print(f"\n{'':14}{'rows':>9}{'s':>8}{'×':>6}{'MB':>8}{'×':>6}{'lmfit: s':>11}{'MB':>8}")
    worst = np.zeros(2)
    for name in CASES:
        for side in (with_fitkit, with_lmfit):
            side(name, table(name, 200))
        last = np.full(2, np.nan)
        for rows in options.rows:
            data = table(name, rows)
            ours, theirs = (
                measure(partial(side, name, data)) for side in (with_fitkit, with_lmfit)
            )
            growth, last = ours / last, np.array(ours)
            worst = np.fmax(worst, growth)
            slower, larger = ("" if np.isnan(g) else f"{g:.1f}" for g in growth)
            print(
                f"{name:14}{rows:9,}{ours[0]:8.3f}{slower:>6}{ours[1]:8.1f}{larger:>6}"
                f"{theirs[0]:11.3f}{theirs[1]:8.1f}",
                flush=True,
            )
    print(f"\nEach step costs at most {worst[0]:.1f} times the time, {worst[1]:.1f} the memory.")


if __name__ == "__main__":
    main()
