import pytest

from mottrack import InputError, MottrackError
from mottrack.experiment.runner import run_experiment
from mottrack.experiment.tuning.search import tune

pytest.importorskip("optuna")


@pytest.fixture
def search(config, mot_folder, tmp_path):
    """The detections of `a` lie 5 px too far right; those of `b`, which is held out, are exact."""
    mot_folder("a", offset=5)

    def run(trials, changes=None, **options):
        options = {"tracker": "echo", "output": tmp_path / "study", "jobs": 1} | options
        return tune(config | (changes or {}), trials=trials, **options)

    return run


def test_tuning_finds_the_offset_and_shows_that_it_does_not_carry_over(search):
    tuned = search(17)
    assert tuned.study.trials[0].params == {}
    assert tuned.study.best.params["shift"] == pytest.approx(-5, abs=1)
    assert (tuned.searched.footage, tuned.held_out.footage) == ("a", "b")
    assert tuned.searched.before < tuned.searched.after
    assert tuned.held_out.after < tuned.held_out.before == 100
    scores = run_experiment(tuned.config_file, jobs=1).metrics["HOTA"]
    gains = tuned.searched, tuned.held_out
    assert list(scores) == [gain.before for gain in gains] + [gain.after for gain in gains]


def test_a_resumed_study_equals_one_without_a_break(search, tmp_path):
    search(5)
    assert search(9).study.trials == search(9, output=tmp_path / "whole").study.trials


def test_changed_footage_begins_anew_and_keeps_the_old_trials(search, mot_folder):
    old = search(3).study.trials
    mot_folder("a", offset=2)
    assert search(1).study.is_restarted
    mot_folder("a", offset=5)
    assert search(1).study.trials == old


def test_one_sequence_is_split_in_time(search, config, tmp_path):
    detections = tmp_path / "data/a/det/det.txt"
    detections.write_text("".join(detections.read_text().splitlines(keepends=True)[:16]))
    tuned = search(1, {"sequences": config["sequences"][:1]}, metric="mota")
    assert (tuned.searched.footage, tuned.searched.before) == ("a up to frame 8", 100)
    assert (tuned.held_out.footage, tuned.held_out.before) == ("a from frame 9", 0)


def test_what_the_config_sets_stays_fixed(search):
    tuned = search(
        3, {"trackers": [{"name": "cheap_trackers:Echo", "label": "echo", "params": {"shift": 1}}]}
    )
    assert [set(trial.params) for trial in tuned.study.trials] == [set(), {"colour"}, {"colour"}]


def test_failing_trials_do_not_end_the_search_but_failing_defaults_do(search, tmp_path):
    (tmp_path / "picky.py").write_text(
        "from cheap_trackers import Echo\n"
        "class Picky(Echo):\n"
        "    def solve(self):\n"
        "        assert self.params.shift <= 0\n"
        "        return super().solve()\n"
    )
    with pytest.raises(MottrackError, match="a bug"):
        search(3, tracker="cheap_trackers:Raises")
    study = search(9, {"python_path": tmp_path}, tracker="picky:Picky").study
    assert {trial.error is None for trial in study.trials} == {True, False}
    assert study.best.params["shift"] < 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tracker": None}, "say which tracker"),
        ({"tracker": "ecco"}, "did you mean 'echo'"),
        ({"hold_out": ["a", "b"]}, "none is left"),
        ({"hold_out": ["aa"]}, "did you mean 'a'"),
        ({"metric": "AUC"}, "start from boxes"),
    ],
)
def test_refusals(search, options, message):
    with pytest.raises(InputError, match=message):
        search(1, **options)
