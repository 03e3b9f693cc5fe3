"""Does `find` return the structure that made the data, and do rankings ignore pure noise?

The peers choose among the same candidates by plain AICc and by adjusted R².

    python benchmarks/structures.py [--trials 2] [--noise 0.05] [--only TEXT] [--seed 0]
"""

import argparse
import re
import time
from collections import Counter

import numpy as np

import fitkit
from fitkit.formula import Call, evaluate, names, parse

# Each: a formula, and the range of each variable. A number in braces is drawn between its limits.
AGES, UNIT, YEARS = {"x": (0, 90)}, {"x": (0.5, 10)}, {"x": (1960, 2020)}
THREE = {"u": (1, 5), "v": (1, 5), "w": (1, 5)}
INDICES = {"hdi": (0.6, 0.95), "gdi": (0.6, 0.95), "gem": (0.4, 0.9), "hpi2": (0.07, 0.2)}
STRUCTURES = [
    ("{1:3}*x", UNIT),
    ("{-2:-1}*x", YEARS),
    ("{1:3}*x^2", UNIT),
    ("{1:3}*x^3", UNIT),
    ("{1:3}*sqrt(x)", UNIT),
    ("{1:3}*log(x)", UNIT),
    ("{1:3}/x", UNIT),
    ("{1:3}*x^{1.35:1.65}", UNIT),
    ("{1:3}*exp({0.05:0.1}*x)", AGES),
    ("{1:3}*exp({-0.1:-0.04}*(x - 1960))", YEARS),
    ("{1:3}*sin({0.8:3}*x)", UNIT),
    ("{1:3}*cos({0.8:3}*x)", UNIT),
    ("{1:3}*cos({0.2:0.6}*(x - {1960:1990}))", YEARS),
    ("{1:3}*logistic((x - {1980:2000})/{2:6})", YEARS),
    ("{1:3}*exp(-0.5*((x - {25:60})/{4:12})^2)", AGES),
    ("{-14:-8}*x + x^2", UNIT),
    ("{-4000:-3960}*x + x^2", YEARS),
    ("{0.5:1}*x + {4:8}/x", UNIT),
    ("{-1:-0.7}*x + {3:4}*log(x)", UNIT),
    ("{0.3:1}*x + {1:2}*cos({1:3}*x)", UNIT),
    ("{0.05:0.1}*x^2 + {1:2}*sin({1:3}*x)", UNIT),
    ("{2:3}*log(x) + {1:2}*sin({1:3}*x)", UNIT),
    ("{0.02:0.05}*x + {1:3}*exp(-0.5*((x - {25:60})/{4:10})^2)", AGES),
    ("{0.02:0.05}*x + {-3:-2}*logistic((x - {1980:2000})/{1.5:3})", YEARS),
    ("{2:3}*exp({-0.15:-0.08}*x) + {1:3}*exp(-0.5*((x - {25:50})/{4:8})^2)", AGES),
    ("{2:3}*exp({-0.3:-0.15}*x) + {0.005:0.01}*exp({0.06:0.07}*x)", AGES),
    ("{1:3}*exp(-0.5*((x - {20:30})/{4:7})^2) + {1:3}*exp(-0.5*((x - {45:70})/{5:9})^2)", AGES),
    ("{2:3}*logistic((x - {1972:1980})/{1.5:3}) - 2*logistic((x - {1998:2008})/{1.5:3})", YEARS),
    ("{1:2}*sin({0.8:1.4}*x) + {1:2}*sin({2.5:4}*x)", UNIT),
    ("{60:66}*x - 15*x^2 + x^3", UNIT),
    ("{0.03:0.05}*x + {0.6:1}*sin({0.4:0.7}*x) + {2:3}*exp(-0.5*((x - {30:60})/{5:8})^2)", AGES),
    (
        "{2:3}*exp({-0.15:-0.1}*x) + {2:3}*exp(-0.5*((x - {24:30})/{4:6})^2)"
        " + {1:2}*exp(-0.5*((x - {58:68})/{4:7})^2)",
        AGES,
    ),
    ("{1:3}*v", THREE),
    ("{1:3}*u*v", THREE),
    ("{1:3}*u/w", THREE),
    ("{1:3}*u + {-3:-1}*w", THREE),
    ("{2:4}*log(u) + {0.2:0.4}*v^2", THREE),
    ("{0.5:1}*u*v + {2:3}*sin({2:3}*w)", THREE),
    ("{1:2}*u + {2:4}/v + {2:3}*exp(-0.5*((w - {2.5:3.5})/{0.4:0.7})^2)", THREE),
    ("{1:3}*hdi*gdi", INDICES),
    ("{1:3}*hdi*gdi*gem/hpi2", INDICES),
    ("{3:5}*hdi*gdi*gem + {0.3:0.6}*cos({14:20}*hdi*gdi*gem)", INDICES),
]


def drawn(formula, ranges, noise, generator):
    """60 points, with noise as a share of the curve's standard deviation."""
    text = re.sub(
        r"\{(.+?):(.+?)\}", lambda m: f"({generator.uniform(float(m[1]), float(m[2]))})", formula
    )
    if len(ranges) == 1:
        columns = {name: np.linspace(*ends, 60) for name, ends in ranges.items()}
    else:
        columns = {name: generator.uniform(*ends, 60) for name, ends in ranges.items()}
    curve = evaluate(parse(text), columns)
    return text, columns | {"y": 5 + curve + noise * curve.std() * generator.standard_normal(60)}


def skeleton(text, variables):
    """The terms of a sum without their numbers, so that two structures can be compared."""

    def bare(node):
        if not set(names(node)) & set(variables):
            return ""
        if not isinstance(node, Call):
            return node.name
        parts = [bare(argument) for argument in node.arguments]
        if node.function == "^" and not parts[1]:
            exponent = getattr(node.arguments[1], "value", 0.5)
            return f"{parts[0]}^{exponent if exponent.is_integer() else 'p'}"
        if node.function == "/" and parts[1]:
            return f"{parts[0]}/{parts[1]}"
        if node.function in ("+", "-", "*", "/", "neg"):
            return "*".join(filter(None, parts))
        return f"{node.function}({parts[0]})"

    def terms(node):
        if isinstance(node, Call) and node.function in ("+", "-"):
            return [term for side in node.arguments for term in terms(side)]
        return [bare(node)]

    found = Counter(filter(None, terms(parse({"linear": "x", "constant": "1"}.get(text, text)))))
    return found


def is_recovered(truth, fit, variables):
    wanted = skeleton(truth, variables)
    # A cycle with a phase is written as a cosine and a sine of one frequency.
    if re.search(r"cos\([^x]*\(x - ", truth):
        wanted["sin(x)"] += 1
    return skeleton(fit.template, variables) == wanted


def choices(ranking):
    """fitkit's choice, and those of the two peers."""
    fits = ranking.fits
    plain = min(fits, key=lambda fit: np.nan_to_num(fit.aicc, nan=np.inf))
    return ranking.best, plain, max(fits, key=lambda fit: fit.adjusted_r2)


def row(name, hits, trials):
    print(f"{name[:66]:<68}" + "".join(f"{hit / trials:>12.0%}" for hit in hits), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2, help="for each structure")
    parser.add_argument("--noise", type=float, default=0.05, help="share of the curve's spread")
    parser.add_argument("--noise-trials", type=int, default=45)
    parser.add_argument("--only", default="", help="structures that contain this text")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--misses", action="store_true", help="show what was chosen instead")
    given = parser.parse_args()
    print(f"{'Generating structure first':<68}{'fitkit':>12}{'plain AICc':>12}{'adjusted R²':>12}")
    total, count, start = np.zeros(3), 0, time.process_time()
    for number, (formula, ranges) in enumerate(STRUCTURES):
        if given.only not in formula or not given.trials:
            continue
        hits, generator = np.zeros(3), np.random.default_rng([given.seed, number])
        for _ in range(given.trials):
            truth, data = drawn(formula, ranges, given.noise, generator)
            ranking = fitkit.find(data)
            found = [is_recovered(truth, fit, ranges) for fit in choices(ranking)]
            hits += found
            if given.misses and not found[0]:
                behind = [
                    round(entry.score - ranking.entries[0].score, 1)
                    for entry in ranking.entries
                    if is_recovered(truth, entry.fit, ranges)
                ]
                print(f"    chose {ranking.best.template}; the true one is behind by {behind}")
        row(re.sub(r"\{.+?\}", "k", formula), hits, given.trials)
        total, count = total + hits, count + given.trials
    if count:
        seconds = (time.process_time() - start) / count
        row(f"All {count} trials, {seconds:.2f} CPU seconds each (target 90%)", total, count)

    print("\nA constant or a line, on 15 points of pure noise (target 90%)")
    axes = {
        "years": lambda g: np.arange(1994.0, 2009),
        "ages": lambda g: np.arange(15.0, 90, 5),
        "an index": lambda g: g.uniform(0.85, 0.95, 15),
    }
    for job in (fitkit.compare, fitkit.find) if given.noise_trials else ():
        hits, generator = np.zeros(3), np.random.default_rng(given.seed)
        for trial in range(given.noise_trials):
            x = list(axes.values())[trial % len(axes)](generator)
            ranking = job({"x": x, "y": generator.normal(trial % 2 * 10, 1, 15)})
            hits += [fit.template in ("constant", "linear") for fit in choices(ranking)]
        row(f"{job.__name__}, over {', '.join(axes)}", hits, given.noise_trials)


if __name__ == "__main__":
    main()
