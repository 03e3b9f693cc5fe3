"""The outlooks of births and of deaths.

One level for both sexes is extrapolated, free of the age structure where ages are known. Its own
recent pace gives way to the course that populations usually take.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fitkit.arrays import Array
from fitkit.rates.outlook import Move, Outlook, Shock, Tails
from fitkit.study.forecast.history import RECENT, Driver, History, numbers, quotient
from fitkit.study.forecast.selection import (
    AHEAD,
    WELLBEING,
    Method,
    damped,
    frozen,
    pace,
    select,
    trend,
)

# Fertility heads for this many children a woman or, without ages, births a year per female.
_SETTLED_FERTILITY, _SETTLED_BIRTH_RATE = 1.7, 0.02
# The yearly fall of log fertility while it is well above that.
_TRANSITION = 0.015
# The usual yearly fall of the log death rate, by age.
_PROGRESS = ((0, 10, 25, 50, 75, 90, 100), (0.038, 0.038, 0.022, 0.018, 0.017, 0.009, 0.004))
# The share of a crisis's excess deaths that is left a year later.
_CRISIS_LEFT = 0.4
# The years over which a rate's dependence on well-being is measured.
_WELLBEING_YEARS = 15


@dataclass(frozen=True)
class _Errors:
    """Sizes on the log scale, as multiples of the level's own yearly surprise."""

    # A typical country's yearly surprise, toward which a country's own is drawn.
    typical: float
    # A change of level that stays, a change of pace that fades, and a pace misjudged throughout.
    level: float
    pace: float
    held: float
    # A year that is unlike its neighbours.
    passing: float
    # Not multiples: yearly shocks to one sex, and to one band of ages.
    sex: float
    band: float
    freedom: float


_ERRORS = {
    "birth_rate": _Errors(0.014, 0.2, 0.64, 0.33, 0.35, 0.001, 0.015, 8),
    "death_rate": _Errors(0.014, 0.5, 0.1, 0.6, 0.8, 0.005, 0.015, 4),
}
# No rate strays from its central path by more than a factor of e^_LIMIT.
_LIMIT = {"birth_rate": 0.8, "death_rate": 1.5}


def vital_outlooks(history: History, driver: Driver | None) -> dict[str, Outlook]:
    """The outlook of each sex's birth rate, or of each sex's death rate."""
    is_birth = history.kind == "birth_rate"
    level = _level(history)
    profile = np.ones(len(history.ages))
    if is_birth:
        settled = np.log(_SETTLED_FERTILITY if history.by_age else _SETTLED_BIRTH_RATE)
        usual = _transition(settled)
        plausible = (min(settled - 0.8, level[-1] - 0.2), max(level[-1] + 0.5, settled))
    else:
        fall = 0.0
        if history.by_age:
            profile = np.interp(history.ages, *_PROGRESS)
            fall = float((history.weights * profile).sum())
            profile /= fall
        course = -fall * damped(0.99)
        usual, plausible = (lambda now: course), (level[-1] - 2.0, level[-1] + 0.5)

    crisis = np.zeros_like(history.start) if is_birth else _crisis(history, level)
    calm = level.copy()
    calm[-1] += np.log((history.weights * np.exp(-crisis)).sum())
    methods = _methods(usual)
    if driver is not None and np.ptp(driver.values) > 0:
        methods.append(_following(driver))
    chosen = select(calm, methods, plausible)

    shared = [Move(path=numbers(chosen.path_without(WELLBEING)), profile=numbers(profile))]
    if driver is not None and (weight := chosen.weight(WELLBEING)):
        gain = f"({driver.expression}) - {float(driver.values[-1])!r}"
        slope = weight * _slope(calm, driver.values)
        shared += [
            Move(profile=numbers(slope * profile), expression=gain),
            Move(profile=numbers(slope * profile), expression=gain, stream=f"{history.kind} slope"),
        ]
    errors, drift = _ERRORS[history.kind], _drift(history, profile)
    surprise = _surprise(calm, errors.typical)
    # Errors are larger where progress is quicker, though by less.
    reach = np.sqrt(profile)
    shared.append(
        Move(
            # A crude death rate cannot stray for long: those who are spared now die later.
            path=numbers(damped(0.97 if is_birth or history.by_age else 0.9)),
            profile=numbers(errors.held * surprise * reach),
            stream=history.kind,
        )
    )
    notes = []
    if (excess := np.expm1(level[-1] - calm[-1])) > 0.05:
        notes.append(
            f"Death rates in {history.origin} were {excess:.0%} above their recent course. The "
            "forecast takes that for a crisis which passes within a few years."
        )
    outlooks = {}
    for sex, name in enumerate(history.names):
        moves = list(shared)
        if drift[sex].any():
            moves.append(Move(path=numbers(damped(0.85)), profile=numbers(drift[sex])))
        if crisis.any():
            fading = numbers(_CRISIS_LEFT ** AHEAD[:20] - 1)
            moves.append(Move(path=fading, profile=numbers(crisis[sex])))
            doubt = numbers(crisis[sex] / 3)
            moves.append(Move(path=numbers(0.9**AHEAD), profile=doubt, stream="crisis"))
        outlooks[name] = Outlook(
            origin=history.origin,
            scale="log",
            ages=history.outlook_ages,
            start=numbers(history.start[sex]),
            moves=tuple(moves),
            shocks=_shocks(history, name, errors, surprise * reach),
            tails=Tails(stream=history.kind, degrees_of_freedom=errors.freedom),
            limit=_LIMIT[history.kind],
            candidates=chosen.candidates,
            notes=tuple(notes),
        )
    return outlooks


def _level(history: History) -> Array:
    """Log total fertility, or the log death rate of the last year's population."""
    people = history.exposure[-1]
    weights = np.ones_like(people) if history.kind == "birth_rate" else people / people.sum()
    level = (history.rate * weights).sum(axis=(1, 2))
    return np.log(np.maximum(level, level[level > 0].min() / 2))


def _transition(settled: float) -> Callable[[float], Array]:
    """The solution of dz/dt = −_TRANSITION·tanh(2·(z − settled)), from z = now."""
    closing = np.exp(-2 * _TRANSITION * AHEAD)
    return lambda now: np.arcsinh(np.sinh(2 * (now - settled)) * closing) / 2 + settled - now


def _methods(usual: Callable[[float], Array]) -> list[Method]:
    def joining(name: str, prior: float, memory: float, damping: float) -> Method:
        distance = damped(damping)

        def change(series: Array) -> Array:
            course = usual(series[-1])
            return course + (pace(series, memory) - course[0]) * distance * (len(series) > 1)

        return Method(name, prior, change)

    return [
        frozen(0.03),
        Method("usual course", 0.15, lambda series: usual(series[-1])),
        joining("recent trend, damped", 0.62, 0.4, 0.8),
        joining("long trend, damped", 0.1, 0.85, 0.9),
        trend("straight line", 0.02, memory=1, damping=1),
    ]


def expected_gain(wellbeing: Array) -> Array:
    """How far well-being is expected to be above its last value, in each year ahead."""
    return pace(wellbeing, 0.85) * damped(0.95)


def _following(driver: Driver) -> Method:
    """A line in well-being, which must itself be extrapolated from the same years."""

    def change(series: Array) -> Array:
        known = driver.values[: len(series)]
        return _slope(series, known) * expected_gain(known)

    return Method(WELLBEING, 0.08, change)


def _slope(level: Array, wellbeing: Array) -> float:
    x = wellbeing[-_WELLBEING_YEARS:] - wellbeing[-_WELLBEING_YEARS:].mean()
    y = level[-_WELLBEING_YEARS:] - level[-_WELLBEING_YEARS:].mean()
    return float(quotient(x @ y, x @ x))


def _surprise(level: Array, typical: float) -> float:
    """The size of a year's departure from the pace, halfway between its own and the typical."""
    steps = np.diff(level)[-15:]
    if len(steps) < 3:
        return 1.5 * typical
    own = 1.25 * np.minimum(np.abs(steps - np.median(steps)), 6 * typical).mean()
    return float(np.sqrt((own**2 + typical**2) / 2))


def _crisis(history: History, level: Array) -> Array:
    """The part of the last year's log death rates that a war, disaster or epidemic added."""
    before = level[-RECENT - 1 : -1]
    if len(before) < 3:
        return np.zeros_like(history.start)
    fall = min(float(np.median(np.diff(level[-15:]))), 0.0)
    carried = np.exp(fall * np.arange(len(before), 0, -1))
    excess = level[-1] - np.median(before + np.log(carried))
    if excess <= 0:
        return np.zeros_like(history.start)
    earlier = history.rate[-RECENT - 1 : -1] * carried[:, None, None] * history.exposure[-1]
    expected = np.median(history.smooth(earlier, 3), axis=0)
    ratio = (history.smooth(history.events[-1], 3) + 10) / (expected + 10)
    # A rise of a few percent may be a turn of the trend; one of a fifth is not.
    return np.log(ratio) * excess**2 / (excess**2 + 0.06**2)


def _drift(history: History, profile: Array) -> Array:
    """How much faster than the level each sex and age has lately moved, such as later births."""
    events, exposure = history.events[-11:], history.exposure[-11:]
    if history.kind == "birth_rate":
        # Girls and boys have the same mothers.
        events = np.broadcast_to(events.mean(axis=1, keepdims=True), events.shape)
    width = 1.5 if history.kind == "birth_rate" else 4
    expected = history.smooth(exposure * quotient(events.sum(axis=0), exposure.sum(axis=0)), width)
    relative = np.log((history.smooth(events, width) + 100) / (expected + 100))
    own = np.clip(pace(relative.reshape(len(events), -1), 0.85), -0.06, 0.06).reshape(2, -1)
    drift = own - profile * (history.weights * own).sum()
    return 0.7 * drift * (np.abs(drift).max() > 1e-12)


def _shocks(history: History, name: str, errors: _Errors, size: Array) -> tuple[Shock, ...]:
    kind = history.kind
    chance = 1 / np.sqrt(max(history.events[-1].sum(), 25))
    shocks = [
        Shock(stream=f"{kind} level", profile=numbers(errors.level * size), memory=(0.98,)),
        Shock(stream=f"{kind} pace", profile=numbers(errors.pace * size), memory=(0.7, 0.97)),
        Shock(stream=f"{kind} year", profile=numbers(np.hypot(errors.passing * size, chance))),
        Shock(stream=name, profile=(errors.sex,), memory=(0.9,)),
    ]
    if history.by_age:
        centres, width = np.linspace(history.ages[0], history.ages[-1], 5, retstep=True)
        for centre in centres:
            band = history.bell(centre, width / 1.5)
            # A band moves against the others, since the level has its own errors.
            profile = numbers(errors.band * (band - (history.weights * band).sum()))
            shocks.append(Shock(stream=f"{kind} near {centre:g}", profile=profile, memory=(0.98,)))
    return tuple(shocks)
