"""Random numbers by name."""

import hashlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Noise:
    """The randomness of one Monte Carlo simulation.

    A stream depends only on the seed and its name. So changing one input leaves every other
    input's draws as they were (common random numbers), and two rates that open the same name get
    the same shocks, which is how their errors are correlated.
    """

    seed: int
    runs: int

    def stream(self, name: str) -> np.random.Generator:
        key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "little")
        return np.random.default_rng([self.seed, key])
