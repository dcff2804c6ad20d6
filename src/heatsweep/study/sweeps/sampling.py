"""The `uncertain` section: distributions of parameters, and scrambled Sobol samples of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from heatsweep.problem.cases.experiments import Uncertainty
from heatsweep.problem.cases.limits import Limits
from heatsweep.refusals import Refusal, Reported
from heatsweep.study.parsing.experiments import DistributionSpec, NormalSpec, UncertainSpec
from heatsweep.study.parsing.schema import StudySpec
from heatsweep.study.sections.parameters import parameter_named, read_value, unit_of
from heatsweep.study.values.reader import Reader

_DEFAULT_SAMPLES = 256
_FEWEST_SAMPLES = 2
_REACH = 3.5  # standard deviations, to which a normal distribution must give possible values
_DIGITS = 10  # of a sample, beside the width of its distribution


@dataclass(frozen=True)
class Distribution:
    """The distribution of one parameter.

    `quantile` takes shares from 0 to 1 to values. The study must make sense for all values out to its `ends`.
    """

    quantile: Callable[[np.ndarray], np.ndarray]
    ends: tuple[float, float]
    wording: str


@dataclass(frozen=True)
class Sampling:
    """The samples, in order, and the ends of each parameter."""

    uncertainty: Uncertainty
    samples: list[dict[str, float]]
    ends: dict[str, tuple[float, float]]


def read_sampling(reader: Reader, spec: StudySpec, limits: Limits) -> Sampling | None:
    """Reads the `uncertain` section and draws its samples. Returns None if it is absent or refused."""
    if spec.uncertain is None:
        return None
    with reader.inside("uncertain"):
        return _sampling(reader, spec, spec.uncertain, limits)
    return None


def _sampling(reader: Reader, spec: StudySpec, uncertain: UncertainSpec, limits: Limits) -> Sampling:
    before = reader.refusals
    distributions = {}
    for typed, distribution in uncertain.parameters.items():
        with reader.inside("parameters", typed):
            name = parameter_named(spec, typed)
            distributions[name] = _distribution(reader, name, distribution)
    count = reader.key(uncertain, "samples") or _DEFAULT_SAMPLES
    seed = reader.key(uncertain, "seed") or 0.0
    if reader.refusals > before:
        raise Reported
    if not distributions:
        raise Refusal("expected at least one, as in {k: {uniform: [1, 3]}}", ("parameters",))
    if seed != round(seed):
        raise Refusal(f"expected a whole number, not {seed:g}", ("seed",))
    if count < _FEWEST_SAMPLES:
        raise Refusal(f"a spread needs {_FEWEST_SAMPLES} samples or more", ("samples",))
    blocks = 2 + len(distributions) if uncertain.sensitivity else 1
    if excess := limits.excess("cases", count * blocks, "cases"):
        raise Refusal(excess, ("samples",))
    power = math.ceil(math.log2(count))
    if count != 2**power:
        remedy = f"a power of two, such as {2 ** (power - 1)} or {2**power}"
        if uncertain.sensitivity:
            raise Refusal(f"for `sensitivity` it must be {remedy}", ("samples",))
        reader.warn(f"Sobol's points are most even for {remedy}", "samples")

    # Both blocks are always drawn, so that asking for sensitivities later reuses the samples that are solved.
    points = scipy.stats.qmc.Sobol(2 * len(distributions), rng=round(seed)).random_base2(power)[:count]
    first, second = (_drawn(distributions, block) for block in np.hsplit(points + 2.0**-31, 2))
    samples = first
    if uncertain.sensitivity:
        samples = first + second
        for name in distributions:  # Saltelli's scheme: the first block, with one column from the second
            samples += [{**a, name: b[name]} for a, b in zip(first, second, strict=True)]
    wordings = {name: f"{one.wording} {unit_of(reader, name)}".strip() for name, one in distributions.items()}
    uncertainty = Uncertainty(count, round(seed), uncertain.sensitivity, wordings)
    return Sampling(uncertainty, samples, {name: one.ends for name, one in distributions.items()})


def _drawn(distributions: dict[str, Distribution], points: np.ndarray) -> list[dict[str, float]]:
    """Turns points in the unit cube, of shape (samples, parameters), into values of the parameters.

    The values are rounded, so that cases get short names, and the same ones on any machine.
    """
    columns = []
    for distribution, shares in zip(distributions.values(), points.T, strict=True):
        low, high = distribution.ends
        size_over_width = max(abs(low), abs(high)) / (high - low)
        digits = _DIGITS + max(0, math.floor(math.log10(size_over_width)))
        columns.append([float(f"{value:.{digits}g}") for value in distribution.quantile(shares)])
    return [dict(zip(distributions, values, strict=True)) for values in zip(*columns, strict=True)]


def _distribution(reader: Reader, name: str, spec: DistributionSpec) -> Distribution:
    if len(spec.model_fields_set) != 1:
        raise Refusal("expected exactly one of: uniform, loguniform, normal")
    if spec.normal:
        with reader.inside("normal"):
            return _normal(reader, name, spec.normal)
        raise Reported
    low, high = read_range(reader, name, spec.uniform or spec.loguniform or [])
    if spec.uniform:
        return Distribution(lambda share: low + (high - low) * share, (low, high), f"uniform from {low:g} to {high:g}")
    if low <= 0:
        raise Refusal(f"a log-uniform range must lie above 0, unlike [{low:g}, {high:g}]")
    return Distribution(lambda share: low * (high / low) ** share, (low, high), f"log-uniform from {low:g} to {high:g}")


def read_range(reader: Reader, name: str, raw: list[str]) -> tuple[float, float]:
    """Reads [low, high] for the parameter `name`, in its own unit."""
    if len(raw) != 2:
        raise Refusal(f"expected [low, high], found {len(raw)} value(s)")
    low, high = (read_value(reader, name, text) for text in raw)
    if not low < high:
        raise Refusal(f"expected [low, high] with low below high, found [{low:g}, {high:g}]")
    return low, high


def _normal(reader: Reader, name: str, spec: NormalSpec) -> Distribution:
    mean = read_value(reader, name, spec.mean)
    sd = read_value(reader, name, spec.sd, is_difference=True)
    low = -math.inf if spec.min is None else read_value(reader, name, spec.min)
    high = math.inf if spec.max is None else read_value(reader, name, spec.max)
    if sd <= 0:
        raise Refusal(f"must be positive, not {sd:g}", ("sd",))
    if not (low <= mean <= high and low < high):
        raise Refusal(f"the mean, {mean:g}, must lie between `min` and `max`")
    wording = f"normal, with a mean of {mean:g} and a standard deviation of {sd:g}"
    if math.isfinite(low):
        wording += f", at least {low:g}"
    if math.isfinite(high):
        wording += f", at most {high:g}"
    quantile = scipy.stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd).ppf
    ends = max(low, mean - _REACH * sd), min(high, mean + _REACH * sd)
    return Distribution(quantile, ends, wording)
