"""The CPU time of whole commands, start-up included, beside the same fit scripted with lmfit.

python benchmarks/fit_command.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DATA = Path(__file__).parent.parent / "examples" / "spain" / "DTDEFM.txt"
PEER = """
import sys, lmfit, pandas
from statsmodels.stats.diagnostic import lilliefors
table = pandas.read_csv(sys.argv[1], sep=r"\\s+")
result = lmfit.models.QuadraticModel().fit(table.rate, x=table.hdi)
print(result.fit_report(), lilliefors(result.residual))
"""
COMMANDS = {
    "a script with lmfit and statsmodels": ["-c", PEER, DATA],
    "importing pandas alone": ["-c", "import pandas"],
    "fitkit fit --template quadratic": ["-m", "fitkit", "fit", DATA, "--template", "quadratic"],
    "fitkit compare": ["-m", "fitkit", "compare", DATA],
    "fitkit find": ["-m", "fitkit", "find", DATA],
}


def seconds(arguments, cache):
    # An installed package has its bytecode, whatever this shell says about writing it.
    settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
    before, start = os.times(), time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=settings)
    after = os.times()
    # Windows does not count the time of child processes.
    return sum(after[2:4]) - sum(before[2:4]) or time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as cache:
        least = {
            n: min(seconds(command, cache) for _ in range(3)) for n, command in COMMANDS.items()
        }
    peer = next(iter(least.values()))
    for name, taken in least.items():
        print(f"{name:<38}{taken:6.2f} s{taken / peer:7.2f} × the script")


if __name__ == "__main__":
    main()
