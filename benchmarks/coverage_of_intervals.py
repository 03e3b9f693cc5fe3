"""How often 95% intervals hold what they should, in simulation.

Prediction intervals should cover 93–97% of new points. Their peers are lmfit's, from the same
optimum, and the papers' h ± 1.96·s(x). Intervals for parameters are shown below them.

    python benchmarks/coverage_of_intervals.py [--trials 200] [--seed 0]
"""

import argparse

import numpy as np
from scipy.stats import t as student

import fitkit
from fitkit.fitting.catalogue import get_template
from fitkit.formula import evaluate

YEARS, LONG = np.arange(1994.0, 2009), np.arange(1970.0, 2020)
FERTILE, ADULT, AGES = np.arange(15.0, 50), np.arange(40.0, 91, 2), np.arange(0.0, 90)
BUMP = {"a": 0.001, "b1": 0.1, "mu1": 30, "w1": 5}
# Each: a template, its true parameters, x, the noise, and options of the fit.
CASES = [
    ("linear", {"a": -10, "b": 0.01}, YEARS[:8], 0.02, {}),
    ("linear", {"a": -10, "b": 0.01}, YEARS, 0.02, {}),
    ("quadratic", {"a": 4000, "b": -4, "c": 0.001}, YEARS, 0.01, {}),
    ("logarithmic", {"a": 1, "b": 2}, FERTILE, 0.1, {}),
    ("exponential", {"a": 1, "b": 3, "r": -0.25, "x0": 1994}, YEARS, 0.05, {}),
    ("linear-cosine", {"a": 1, "b": 0.02, "c": 0.5, "mu": 0.4}, FERTILE, 0.1, {}),
    ("logistic-1", {"a": 1, "b1": 2, "mu1": 2001, "w1": 1.5}, YEARS, 0.08, {}),
    ("gaussian-1", BUMP, FERTILE, 0.004, {}),
    ("gaussian-2", BUMP | {"b2": 0.04, "mu2": 62, "w2": 6}, AGES, 0.004, {}),
    ("broken-line", {"a": -40, "b": 0.03, "c": -0.07, "knot": 1995.5}, LONG, 0.05, {}),
    ("gompertz", {"a": 2e-5, "b": 0.1}, ADULT, 0.05, {"scale": "log"}),
    ("gaussian-1", BUMP, FERTILE, 0.004, {"loss": "huber"}),
]
NEW_POINTS = 200


def observed(name, truth, x, noise, options, generator):
    curve = evaluate(get_template(name).expression, {"x": x, **truth})
    errors = noise * generator.standard_normal(len(x))
    return curve * np.exp(errors) if options.get("scale") == "log" else curve + errors


def prediction_coverage(case, generator):
    """The share of new points, anywhere in the fitted range, inside each kind of interval."""
    name, truth, x, noise, options = case
    fit = fitkit.fit({"x": x, "y": observed(*case, generator)}, template=name, **options)
    at = generator.uniform(x[0], x[-1], NEW_POINTS)
    new, rate = observed(name, truth, at, noise, options, generator), fit.to_rate()
    lower, upper = rate.interval({"x": at})
    papers = np.abs(new - rate.mean({"x": at})) <= 1.96 * rate.spread({"x": at})
    result = fit.to_lmfit()
    result.eval_uncertainty(sigma=0.95, x=at)
    gap = (np.log(new) if fit.scale == "log" else new) - result.eval(x=at)
    peer = np.mean(np.abs(gap) <= result.dely_predicted)
    return np.mean((lower <= new) & (new <= upper)), peer, papers.mean()


def parameter_coverage(case, generator):
    name, truth, x, _, options = case
    fit = fitkit.fit({"x": x, "y": observed(*case, generator)}, template=name, **options)
    quantile = student.ppf(0.975, fit.n - fit.size)
    wald = {
        name: (p.value - quantile * p.stderr, p.value + quantile * p.stderr)
        for name, p in fit.parameters.items()
        if p.stderr
    }
    kinds = (wald, fit.profile_intervals(), fit.bootstrap_intervals(samples=200))
    return [np.mean([a <= truth[name] <= b for name, (a, b) in kind.items()]) for kind in kinds]


def row(case, shares):
    name, _, x, _, options = case
    title = ", ".join([name, f"{len(x)} points", *options.values()])
    print(f"{title:<34}" + "".join(f"{share:>16.1%}" for share in shares), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    generator = np.random.default_rng(given.seed)
    print(f"{'New points covered':<34}{'fitkit':>16}{'lmfit':>16}{'h ± 1.96·s(x)':>16}")
    for case in CASES:
        trials = [prediction_coverage(case, generator) for _ in range(given.trials)]
        row(case, np.mean(trials, axis=0))
    print(f"\n{'Parameters covered':<34}{'standard error':>16}{'profile':>16}{'bootstrap':>16}")
    for case in (CASES[1], CASES[4]):
        row(
            case,
            np.mean([parameter_coverage(case, generator) for _ in range(given.trials // 4)], 0),
        )


if __name__ == "__main__":
    main()
