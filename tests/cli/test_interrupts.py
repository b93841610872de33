"""Signals in a program that uses the library."""

import signal

import optuna
import pytest

import matheur

PROBLEM = matheur.generate("robust", 20)


@pytest.fixture(autouse=True)
def ctrl_c_as_on_a_terminal():
    """A shell starts its background jobs with Ctrl-C ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def press_ctrl_c(_):
    signal.raise_signal(signal.SIGINT)


def test_ctrl_c_stops_an_optuna_study_and_fails_the_cut_trial():
    def objective(trial):
        limits = {"time_limit": 120, "on_best": press_ctrl_c} if trial.number else {"iterations": 50}
        seed = trial.suggest_int("seed", 1, 9)
        return matheur.solve(PROBLEM, seed=seed, on_interrupt="raise", **limits).cost

    study = optuna.create_study()
    with pytest.raises(matheur.Interrupted) as interruption:
        study.optimize(objective, n_trials=5)
    assert [trial.state.name for trial in study.trials] == ["COMPLETE", "FAIL"]
    result = interruption.value.result
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_after_a_limit_has_ended_the_search_still_raises():
    with pytest.raises(matheur.Interrupted):
        matheur.solve(PROBLEM, iterations=1, on_progress=press_ctrl_c, on_interrupt="raise")


def test_ctrl_c_while_the_plan_is_checked_keeps_it(monkeypatch):
    monkeypatch.setattr(
        "matheur.engine.outcome.evaluate", lambda *given: press_ctrl_c(None) or matheur.check(*given)
    )
    with pytest.raises(matheur.Interrupted) as interruption:
        matheur.solve(PROBLEM, iterations=1, on_interrupt="raise")
    assert interruption.value.result.status == "feasible"


def test_a_sweep_passes_the_interruption_on_if_asked_to():
    with pytest.raises(matheur.Interrupted):
        matheur.sweep(PROBLEM, "budget", [0, 1], on_best=press_ctrl_c, on_interrupt="raise")


def test_sigterm_stays_the_host_programs():
    before, during = signal.getsignal(signal.SIGTERM), set()
    matheur.solve(PROBLEM, iterations=50, on_best=lambda _: during.add(signal.getsignal(signal.SIGTERM)))
    assert during == {before}


def test_a_host_can_make_sigterm_end_the_run_with_its_plan():
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        result = matheur.solve(PROBLEM, time_limit=120, on_best=lambda _: signal.raise_signal(signal.SIGTERM))
    finally:
        signal.signal(signal.SIGTERM, previous)
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")
