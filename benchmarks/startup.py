"""How long `fitkit --help` takes, against importing NumPy."""

import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    fitkit = shutil.which("fitkit", path=Path(sys.executable).parent) or "fitkit"
    commands = {
        "import numpy": [sys.executable, "-c", "import numpy"],
        "fitkit --help": [fitkit, "--help"],
        "fitkit fit --help": [fitkit, "fit", "--help"],
        "fitkit country --help": [fitkit, "country", "--help"],
    }
    # In turns, so that a busy moment slows them all alike.
    rounds = [[seconds(command) for command in commands.values()] for _ in range(15)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    for name, median in zip(commands, medians, strict=True):
        print(f"{name:<24}{1000 * median:6.0f} ms {median / medians[0]:6.2f} × NumPy's import")


if __name__ == "__main__":
    main()
