import numpy as np
import pytest

from coralcast.errors import InputError
from tests.climate.netcdf.writing import checks, editing, extracted, seasons, write_run


@pytest.fixture
def part(tmp_path):
    """Some months of one long series, counted from January 2015."""

    def write(name, first, end, warmer=0, **options):
        start = (2015 + first // 12, first % 12 + 1)
        series = seasons(end - first, first) + warmer
        return write_run(tmp_path / f"{name}.nc", series, start=start, **options)

    return write


def test_many_files_in_any_order_give_what_one_does(part):
    whole = extracted(part("whole", 0, 60))
    paths = [part("c", 0, 11, unit="K"), part("a", 11, 12), part("b", 12, 60, grid="unstructured")]
    for order in (paths, paths[::-1]):
        result = extracted(*order)
        assert result.temperatures.equals(whole.temperatures)
        assert (checks(result), result.cells["files"].item()) == ([], 3)


def test_repeats_that_agree_count_once(part):
    result = extracted(part("a", 0, 48), part("b", 12, 60, unit="K"))
    assert result.temperatures["sst"].tolist() == seasons(60).tolist()
    assert [(note.check, note.severity) for note in result.notes] == [("repeated_dates", "info")]


@pytest.mark.parametrize("overlap", [1, 12])
def test_the_later_file_wins_at_a_seam(part, overlap):
    result = extracted(part("z", 0, 24 + overlap), part("a", 24, 60, warmer=1))
    expected = seasons(60) + (np.arange(60) >= 24)
    assert result.temperatures["sst"].tolist() == pytest.approx(expected)
    assert checks(result) == ["files_overlap"]
    assert "'a.nc' over 'z.nc' in 2017-01" in result.notes[0].message


def test_a_blank_in_the_later_file_hides_nothing(part):
    with editing(late := part("b", 11, 24)) as file:
        file["tos"][0] = 1e20
    assert extracted(part("a", 0, 12), late).temperatures["sst"].tolist() == seasons(24).tolist()


@pytest.mark.parametrize(
    "spans", [[(0, 37), (24, 60)], [(0, 12), (0, 12)], [(0, 60), (12, 24), (24, 36)]]
)
def test_disagreements_that_are_no_seam_are_refused(part, spans):
    paths = [part(i, *span, warmer=0.1 * i, member=None) for i, span in enumerate(spans)]
    with pytest.raises(InputError, match=rf"^{len(spans) - 1}\.nc: this file and '0\.nc'.*differ"):
        extracted(*paths)


def test_a_file_that_contradicts_itself(part):
    with editing(path := part("a", 0, 24, bounds=False)) as file:
        file["time"][5] = file["time"][4]
    with pytest.raises(InputError, match="different temperatures for 2015-05"):
        extracted(path)


def test_members_stay_apart(part):
    result = extracted(part("a", 0, 12, warmer=1, member="r2"), part("b", 0, 12, member="r1"))
    assert result.temperatures["member"].tolist() == ["r1"] * 12 + ["r2"] * 12
    assert result.temperatures["sst"].tolist() == pytest.approx([*seasons(12), *seasons(12) + 1])
    assert result.cells["member"].tolist() == ["r1", "r2"]


def test_a_missing_decade_is_named(part):
    [note] = extracted(part("a", 0, 12), part("b", 132, 144)).notes
    assert note.check == "months_missing"
    assert "2016-01 to 2025-12" in note.message


@pytest.mark.parametrize(
    ("other", "cause"), [({"calendar": "noleap"}, "calendar noleap"), ({"daily": True}, "is daily")]
)
def test_mixtures_are_refused(part, other, cause):
    with pytest.raises(InputError, match=rf"^b\.nc: .*{cause}, but 'a\.nc'"):
        extracted(part("a", 0, 12), part("b", 12, 24, **other))


def test_many_files_share_a_note_that_holds_no_path(part, tmp_path):
    [note] = extracted(part("a", 0, 12, label="K"), part("b", 12, 24, label="K")).notes
    assert note.message.startswith("In a.nc, b.nc, ")
    assert str(tmp_path) not in note.message
