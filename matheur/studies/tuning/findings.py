"""Scores, the best trial, parameter importance and ANOVA, from the trials in a store."""

from dataclasses import dataclass
from statistics import fmean

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from matheur.report.muting import muted
from matheur.studies.tuning.anova import Anova, analyse
from matheur.studies.tuning.comparison import Comparison
from matheur.studies.tuning.definition import Study
from matheur.studies.tuning.space import Values
from matheur.studies.tuning.store import Store, runs_of

_FEWEST_FOR_IMPORTANCE = 4


@dataclass
class Findings:
    """A study's analysis. `scores` are by trial number; a pruned trial's covers the runs that it had."""

    study: Study
    trials: list[FrozenTrial]
    scores: dict[int, float]
    best: FrozenTrial | None
    importance: dict[str, float]
    anova: Anova | None
    comparison: Comparison | None = None

    @property
    def parameters(self) -> Values:
        space = self.study.space
        chosen = {} if self.best is None else space.pinned | space.fixed | self.best.params
        return {key: chosen[key] for key in space.defaults if key in chosen}

    @property
    def changed(self) -> Values:
        return {
            key: value for key, value in self.parameters.items() if value != self.study.space.defaults[key]
        }


def gather(study: Study, store: Store) -> Findings:
    trials = store.trials()
    ended = [trial for trial in trials if trial.state in (TrialState.COMPLETE, TrialState.PRUNED)]
    scores = {
        each.number: fmean(each.intermediate_values.values()) for each in ended if each.intermediate_values
    }
    complete = [trial for trial in ended if trial.state == TrialState.COMPLETE and trial.number in scores]
    anova, importance = None, {}
    if not study.space.levels:
        importance = _importance([trial for trial in ended if trial.number in scores], scores)
    elif len(complete) == study.trials:
        scores, anova = _factorial(study, complete)
    best = min(complete, key=lambda trial: scores[trial.number], default=None)
    return Findings(study, trials, scores, best, importance, anova)


def _factorial(study: Study, trials: list[FrozenTrial]) -> tuple[dict[int, float], Anova]:
    """Score and analyse a full grid by each run's gap to the best run on its instance."""
    levels, runs, seeds = study.space.levels, [runs_of(trial) for trial in trials], len(study.settings.seeds)
    data = np.empty((*map(len, levels.values()), len(study.training), seeds))
    cells = [tuple(values.index(trial.params[key]) for key, values in levels.items()) for trial in trials]
    for index, case in enumerate(study.training):
        steps = range(index * seeds, (index + 1) * seeds)
        best = min((each[step] for each in runs for step in steps), key=case.scale.rank)
        for cell, each in zip(cells, runs, strict=True):
            data[(*cell, index)] = [case.scale.gap(each[step], best) for step in steps]
    scores = {trial.number: float(data[cell].mean()) for trial, cell in zip(trials, cells, strict=True)}
    return scores, analyse(list(levels), data)


def _importance(trials: list[FrozenTrial], scores: dict[int, float]) -> dict[str, float]:
    """Each parameter's PED-ANOVA importance. Pruned trials count too, since they show what does harm."""
    if len(trials) < _FEWEST_FOR_IMPORTANCE or len(set(scores.values())) == 1:
        return {}
    copy = optuna.create_study()
    for trial in trials:
        copy.add_trial(
            optuna.create_trial(
                params=trial.params, distributions=trial.distributions, value=scores[trial.number]
            )
        )
    with muted():
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        return {
            key: float(share)
            for key, share in optuna.importance.get_param_importances(copy, evaluator=evaluator).items()
        }
