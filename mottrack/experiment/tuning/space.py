"""What is searched: the ranges in the parameters' own declarations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

from mottrack.core.errors import InputError
from mottrack.core.params import Declaration, Params
from mottrack.experiment.catalogue import LINK, describe, is_range
from mottrack.experiment.tracker_spec import TrackerSpec
from mottrack.trackers import tracker_class

_LINK_PREFIX = f"{LINK}."
_LOGARITHMIC_FROM = 10  # the ratio of a range's ends


@dataclass(frozen=True)
class Axis:
    """`values` are choices, or (low, high) if `kind` is int or float. `start` is the value before tuning."""

    values: tuple[Any, ...]
    kind: type | None
    start: Any

    def distribution(self, optuna: Any) -> Any:
        kinds = optuna.distributions
        if self.kind is None:
            return kinds.CategoricalDistribution(self.values)
        low, high = self.values
        ranged = kinds.IntDistribution if self.kind is int else kinds.FloatDistribution
        return ranged(low, high, log=low > 0 and high >= _LOGARITHMIC_FROM * low)

    def holds(self, value: Any) -> bool:
        if self.kind is None:
            return value in self.values
        return type(value) in (int, float) and self.values[0] <= value <= self.values[1]

    def tidy(self, value: Any) -> Any:
        """Three digits are all that a search can tell apart, and they read well in a config."""
        return (
            min(max(float(f"{value:.3g}"), self.values[0]), self.values[1]) if self.kind is float else value
        )


def search_space(spec: TrackerSpec) -> dict[str, Axis]:
    """The tracker's parameters, and those of its linking as `link.NAME`. What the config sets stays fixed."""
    settings = spec.to_json()
    space = dict(_axes(tracker_class(spec.name).Params, spec.params, settings["params"]))
    if spec.link is not None:
        linking = _axes(describe(LINK).params, spec.link, settings["link"])
        space |= {_LINK_PREFIX + name: axis for name, axis in linking}
    if not space:
        raise InputError(
            f"'{spec.label}' has nothing to tune: no parameter that the config leaves free is declared "
            "with a range, as in param(..., tune=(low, high))"
        )
    return space


def with_values(spec: TrackerSpec, values: Mapping[str, Any], label: str) -> TrackerSpec:
    """The tracker spec at one point of its space."""
    linking = {
        name.removeprefix(_LINK_PREFIX): v for name, v in values.items() if name.startswith(_LINK_PREFIX)
    }
    own = {name: value for name, value in values.items() if not name.startswith(_LINK_PREFIX)}
    link = None if spec.link is None else spec.link | linking
    return replace(spec, label=label, params=spec.params | own, link=link)


def _axes(
    params: type[Params], fixed: Mapping[str, Any], starts: Mapping[str, Any]
) -> Iterator[tuple[str, Axis]]:
    declared = params.declarations()
    any_marked = any(one.tune for one in declared.values())
    for name, one in declared.items():
        values = one.tune if any_marked else _bounds(one)
        if values and name not in fixed:
            yield name, _axis(values, params.model_fields[name].annotation, starts[name])


def _bounds(declared: Declaration) -> tuple[float, float] | None:
    """For a class that marks nothing with `tune`: the valid range, where it has two ends."""
    low = declared.gt if declared.ge is None else declared.ge
    high = declared.lt if declared.le is None else declared.le
    return None if low is None or high is None else (low, high)


def _axis(values: tuple[Any, ...], annotation: Any, start: Any) -> Axis:
    """The range is widened to hold the starting value."""
    kind = next((kind for kind in (float, int) if kind in (annotation, *get_args(annotation))), None)
    if kind is None or not is_range(values):
        return Axis(values if start in values else (*values, start), None, start)
    ends = [*values, start] if type(start) in (int, float) else values
    return Axis((kind(min(ends)), kind(max(ends))), kind, start)
