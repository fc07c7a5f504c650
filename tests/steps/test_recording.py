import pytest

from coralcast import InputError
from coralcast.io.study_file import find_files
from coralcast.steps.fingerprints import stage_digests
from coralcast.steps.record import describe_run
from tests.support import simulated_transitions, study_of


def test_the_record_hides_folders_and_is_refused_for_a_file_saved_during_the_run(tmp_path):
    study = study_of(tmp_path, simulated_transitions(1))
    at_the_start = list(stage_digests(find_files(study)).values())
    assert str(tmp_path) not in repr(describe_run(study, [], at_the_start))
    study_of(tmp_path, simulated_transitions(2))
    with pytest.raises(InputError, match="changed during the run"):
        describe_run(study, [], at_the_start)
