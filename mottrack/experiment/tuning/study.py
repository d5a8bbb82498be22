"""The trials so far, kept in study.json, and Optuna's proposals for the next ones.

The file is mottrack's own and not an Optuna database, so that it is written atomically and outlives changes
to Optuna's storage.
"""

import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from mottrack.core.errors import InputError, import_extra
from mottrack.experiment.storage.folder import read_manifest, write_manifest
from mottrack.experiment.storage.schema import Trials, fault_in
from mottrack.experiment.tuning.space import Axis


@dataclass(frozen=True)
class Trial:
    """Trial 0 has no `params`: it is the tracker as the config gives it. A failed one has no `value`."""

    number: int
    params: dict[str, Any]
    value: float | None = None
    error: str | None = None


class Study:
    """The trials under one `key`. Those of other keys cannot be compared with them, and stay in the file."""

    def __init__(self, folder: Path, key: str, space: dict[str, Axis]) -> None:
        self._folder, self._key, self._space = folder, key, space
        manifest = read_manifest(folder, "study")
        if fault := fault_in(manifest, Trials):
            raise InputError(f"this file is damaged: {fault}", folder / "study.json")
        self._stored = manifest.get("trials", {})
        self.trials = [Trial(**trial) for trial in self._stored.get(key, [])]
        self.is_restarted = bool(self._stored) and not self.trials

    @property
    def best(self) -> Trial:
        """The earliest of the best, so the defaults win a tie."""
        return max(self.trials, key=lambda trial: (trial.value is not None, trial.value or 0))

    def add(self, trial: Trial) -> None:
        self.trials = sorted([*self.trials, trial], key=lambda one: one.number)
        self._stored[self._key] = [asdict(one) for one in self.trials]
        write_manifest(self._folder, "study", {"trials": self._stored})

    def propose(self, count: int) -> list[Trial]:
        """The next trials, which depend on nothing but those before them."""
        optuna = import_extra("optuna", "tune")
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        first = self.trials[-1].number + 1
        distributions = {name: axis.distribution(optuna) for name, axis in self._space.items()}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            sampler = optuna.samplers.TPESampler(seed=first, constant_liar=True)
        study = optuna.create_study(direction="maximize", sampler=sampler)
        for trial in self.trials:
            study.add_trial(self._for_optuna(optuna, trial, distributions))
        points = [study.ask(distributions).params for _ in range(count)]
        return [
            Trial(number, {name: self._space[name].tidy(value) for name, value in point.items()})
            for number, point in enumerate(points, first)
        ]

    def _for_optuna(self, optuna: Any, trial: Trial, distributions: dict[str, Any]) -> Any:
        """A failure counts as the worst trial, which steers the search away from it."""
        point = trial.params or {
            name: axis.start for name, axis in self._space.items() if axis.holds(axis.start)
        }
        worst = min(one.value for one in self.trials if one.value is not None)
        return optuna.trial.create_trial(
            params=point,
            distributions={name: distributions[name] for name in point},
            value=worst - 1 if trial.value is None else trial.value,
        )
