"""Seeded damage to survey files. Set CORALCAST_FUZZ to the number of cases for a longer search."""

import os
import warnings

import numpy as np
import pytest

import coralcast
from tests.census.histories import HOLDS, LAYOUTS, simulated_reef
from tests.io import books

pytestmark = pytest.mark.slow

CASES = int(os.environ.get("CORALCAST_FUZZ", "6"))
ODD_BYTES = [b",", b";", b"\t", b'"', b"\r", b"\n", b"\0", b"\xff", b"\xef\xbb\xbf", b"-", b"#"]
ODD_CELLS = [
    *("", " ", "NA", "0", "-1", "-99", "1e308", "1e-320", "1e999", "inf", "9" * 30, "1,5", "1;2"),
    *("1 2", "٣", "²", "2015", "2015-2016", "2019-02-30", "0001-01-01", "2299-12-31", "1/2/16"),
    *("dead", "alive", "recruit", "lost", "born", "split", "fuse", "{}", "%s", "\\", "(", "=A1"),
]
SETTINGS = [
    {},
    {"absent": "dead", "zero_size": "dead"},
    {"tags_unique_within": "study", "zero_size": "unmeasured"},
    {"size": {"measure": "diameter", "unit": "m"}},
    {"size": {"logged": "ln"}},
]


def rows_and_settings(layout):
    event = [event for event in HOLDS if layout in HOLDS[event]][-1]
    return LAYOUTS[layout](simulated_reef(7, event))


def read_or_refuse(path, settings):
    """The census, or None if it is refused in words that name the file or a key."""
    study = coralcast.load_study({"census": {"files": [str(path)], **settings}})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", coralcast.CoralcastWarning)
            return coralcast.read_census(study)
    except coralcast.InputError as error:
        refusal = error
    assert path.name in refusal.place or "key" in refusal.place
    assert refusal.cause
    assert refusal.remedy
    return None


def assert_sound(census):
    if census is None:
        return
    sizes = census.transitions[["area_cm2", "area_next_cm2"]].to_numpy(dtype=float)
    assert (np.isnan(sizes) | (np.isfinite(sizes) & (sizes > 0))).all()
    assert not (census.transitions["years"] < 0).any()
    assert not census.left_out.duplicated(["file", "line"]).any()


def with_damaged_bytes(content, rng):
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(min(len(content), rng.choice([80, len(content)])) + 1))
        added = [b"", rng.bytes(1), ODD_BYTES[rng.integers(len(ODD_BYTES))]][rng.integers(3)]
        content = content[:at] + added + content[at + rng.choice([0, 1, 1, 9, len(content)]) :]
    return content


def with_odd_cells(rows, rng):
    rows = rows.head(rng.choice([1, 2, 6, 40, len(rows), len(rows)])).astype(object)
    for _ in range(rng.integers(1, 5)):
        column = rng.integers(rows.shape[1])
        where = rng.random(len(rows)) < rng.choice([0.01, 0.01, 0.2, 1])
        copied = rows.iloc[rng.integers(len(rows)), column]
        rows.iloc[where, column] = copied if rng.random() < 0.5 else str(rng.choice(ODD_CELLS))
    return rows


@pytest.mark.parametrize("layout", LAYOUTS)
def test_damaged_text_is_read_soundly_or_refused(tmp_path, subtests, layout):
    rows, settings = rows_and_settings(layout)
    content, path = rows.to_csv(index=False).encode(), tmp_path / "census.csv"
    for seed in range(CASES):
        with subtests.test(seed=seed):
            path.write_bytes(with_damaged_bytes(content, np.random.default_rng(seed)))
            assert_sound(read_or_refuse(path, settings))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_odd_cells_are_read_soundly_or_refused(tmp_path, subtests, layout):
    rows, settings = rows_and_settings(layout)
    path = tmp_path / "census.csv"
    for seed in range(2 * CASES):
        rng = np.random.default_rng(seed)
        chosen = settings | SETTINGS[rng.integers(len(SETTINGS))] | {"newcomers": "recruit"}
        if layout in ("long", "wide", "transitions"):
            chosen["repeats"] = str(rng.choice(["error", "sum", "mean", "drop"]))
        with subtests.test(seed=seed):
            with_odd_cells(rows, rng).to_csv(path, index=False)
            assert_sound(read_or_refuse(path, chosen))


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "xls", "parquet"])
def test_a_damaged_binary_file_is_refused_or_unchanged(tmp_path, subtests, suffix):
    rows, settings = rows_and_settings("long")
    rows, path = rows.astype(str).fillna(""), tmp_path / f"census.{suffix}"
    if suffix == "parquet":
        rows.to_parquet(path, write_page_checksum=True)
    else:
        books.save(path, [list(rows), *rows.to_numpy().tolist()])
    content, whole = path.read_bytes(), read_or_refuse(path, settings)
    for seed in range(CASES // 2):
        with subtests.test(seed=seed):
            path.write_bytes(with_damaged_bytes(content, np.random.default_rng(seed)))
            census = read_or_refuse(path, settings)
            assert_sound(census)
            # Only .xls has no checksums.
            if census is not None and suffix != "xls":
                assert census.visits.equals(whole.visits)
