import hashlib
import json

import numpy as np

from floodjpm.budget.records import choice_in_force, correction_file, extend_choice, write_choice
from floodjpm.digests import as_keys, digest, digest_bytes


def released_choice(path, runs):
    """As the first release wrote it, which names no solver."""
    checksum = hashlib.sha256(json.dumps(runs).encode()).hexdigest()
    path.write_text(json.dumps({"format_version": 1, "sha256": checksum, "runs": runs}))
    return path


def made(*events):
    return np.array([np.isin(np.arange(10), events), *np.zeros((3, 10), bool)])


def test_a_correction_of_the_first_release_is_not_the_current_one(tmp_path):
    accepted = as_keys([digest("a run")])
    released = f"{digest('choice', digest_bytes(accepted.tobytes())).hex()}.correction"
    assert correction_file(tmp_path / "choice.json", accepted).name != released


def test_a_new_solver_takes_over_the_choice_that_was_paid_for(tmp_path):
    own = tmp_path / "own.json"
    paid = released_choice(tmp_path / "paid.json", [[0, 1], [0, 2], [0, 3]])
    released_choice(tmp_path / "given_up.json", [[0, 1], [0, 7], [0, 8]])
    released_choice(tmp_path / "more_events.json", [[0, 1], [0, 2], [0, 3], [0, 99]])
    (tmp_path / "damaged.json").write_text("[")
    assert choice_in_force(own, "new", 4, made(1, 2, 3)) == paid
    assert choice_in_force(own, "new", 4, made(5)) == own


def test_once_the_new_solver_has_a_choice_other_changes_choose_afresh(tmp_path):
    released_choice(tmp_path / "paid.json", [[0, 1]])
    write_choice(tmp_path / "taken_over.json", np.array([[0, 1]]), "new")
    assert choice_in_force(tmp_path / "other_aeps.json", "new", 1, made(1)).name == "other_aeps.json"


def test_a_choice_grows_by_runs_that_it_lacks():
    of_event = [np.arange(4), np.array([4, 4, 5, 5])]
    kept, chosen = np.array([[1, 0], [0, 3]]), np.array([[1, 1], [0, 0], [0, 3], [1, 2]])
    assert extend_choice(kept, chosen, of_event).tolist() == [[1, 0], [0, 3], [0, 0], [1, 2]]
    assert np.array_equal(extend_choice(kept[:0], chosen, of_event), chosen)
