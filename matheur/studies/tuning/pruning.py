"""When to give up on a trial.

Optuna's Wilcoxon pruner hardly ever fires where many runs tie, as they do on easy instances.
"""

import math
from statistics import fmean, stdev

import optuna
from optuna.trial import FrozenTrial, TrialState
from scipy import stats

_FEWEST_RUNS = 4
_LEVEL = 0.2  # lax, since dropping a trial that merely equals the best loses nothing


class PairedPruner(optuna.pruners.BasePruner):
    """A one-sided t-test against the best trial, on the runs that both have."""

    def prune(self, study: optuna.Study, trial: FrozenTrial) -> bool:
        gaps = trial.intermediate_values
        if len(gaps) < _FEWEST_RUNS or not study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]):
            return False
        best = study.best_trial.intermediate_values
        losses = [gap - best[step] for step, gap in gaps.items() if step in best]
        margin = float(stats.t.isf(_LEVEL, len(losses) - 1)) * stdev(losses) / math.sqrt(len(losses))
        return fmean(losses) > margin
