"""Files as `exportMatches` and `exportCSV` in TagLab's source write them, worked by hand."""

import pytest

import coralcast
from tests.census.findings import steps
from tests.draft.drafts import draft

REGIONS = {
    0: [[("Porites lobata", 10.5)], [("Porites lobata", 4.25), ("Porites lobata", 8.0)], []],
    1: [[("Porites lobata", 30.0)], [], []],
    2: [[], [("Porites lobata", 2.0)], [("Dummy", 0.5), ("Porites lobata", 3.0)]],
}
STEPS = [
    *[("died", 12.25, 0), ("died", 30, 0), ("recruit", 0, 2)],
    *[("survived", 2, 3.5), ("survived", 10.5, 12.25)],
]


def export_genets(path, maps=("2018", "2019", "2020"), end="\r\r\n", genets=REGIONS):
    """On Windows, TagLab's lines end in two returns."""
    parts = ("Class name", "Object id", "Area")
    lines = [["genet", *(f"{name} {part}" for name in maps for part in parts)]]
    for genet, in_maps in genets.items():
        lines.append([str(genet)])
        for regions in in_maps[: len(maps)]:
            cells = [(name, 10 * genet + at, area) for at, (name, area) in enumerate(regions)]
            lines[-1] += ["".join(f"{cell[at]}  " for cell in cells) for at in range(3)]
    path.write_text("".join(",".join(line) + end for line in lines), newline="")
    return path


def read(files, **keys):
    census = {"files": str(files), "layout": "taglab", "absent": "dead", **keys}
    return coralcast.read_census(coralcast.load_study({"census": census}))


@pytest.mark.parametrize("end", ["\r\r\n", "\r\n"])
def test_a_genet_is_the_sum_of_its_regions(tmp_path, end):
    census = read(export_genets(tmp_path / "genets.csv", end=end))
    assert steps(census) == STEPS
    assert set(census.transitions["taxon"]) == {"Porites lobata"}
    assert sorted(census.transitions["year"]) == [2018, 2018, 2018, 2019, 2019]


@pytest.mark.parametrize("maps", [("2018", "2019", "2020"), ("reef a", "reef b", "reef c")])
def test_a_study_is_drafted_from_genets(tmp_path, maps):
    study = draft(export_genets(tmp_path / "genets.csv", maps), tmp_path)
    if "reef a" in maps:
        offer = "# visit_dates: {reef a: YYYY-MM, reef b: YYYY-MM, reef c: YYYY-MM}"
        study.edit(offer, "visit_dates: {reef a: 2018, reef b: 2019, reef c: 2020}")
    assert steps(study.choose("absent: dead").read()) == STEPS


@pytest.mark.parametrize("keys", [{"drop": {"Class": ["dead"]}}, {"keep": {"Class": ["Porites"]}}])
def test_dead_skeleton_is_no_part_of_a_genet(tmp_path, keys):
    dying = {0: [[("Porites", 10)], [("Porites", 3), ("Dead", 7)], [("Dead", 10)]]}
    path = export_genets(tmp_path / "genets.csv", genets=dying)
    census = read(path, **keys)
    assert steps(census) == [("died", 3, 0), ("survived", 10, 3)]
    assert "mixed_genets" not in set(census.issues["check"])
    assert "mixed_genets" in set(read(path).issues["check"])


def test_a_genet_with_no_number_still_counts(tmp_path):
    path = export_genets(tmp_path / "genets.csv", end="\n")
    path.write_text(path.read_text().replace("\n0,", "\n,"))
    assert steps(read(path)) == STEPS


def test_faulty_genets_are_refused_with_their_place(tmp_path):
    path = export_genets(tmp_path / "genets.csv", end="\n")
    path.write_text(path.read_text().replace("4.25  8.0", "4  8oo"))
    with pytest.raises(coralcast.InputError, match=r"line 2.*4 \+ 8oo"):
        read(path)
    with pytest.raises(coralcast.InputError, match="two maps or more"):
        read(export_genets(path, ["2018"]))
    with pytest.raises(coralcast.InputError, match="line"):
        read(export_genets(path, ["2019", "2018"]))


@pytest.mark.parametrize("ids", ["2018-2020", "2018-06-14-2020-06-14", "T0-T1"])
def test_matches_take_their_dates_from_the_maps_ids(tmp_path, ids):
    (tmp_path / f"North_A_{ids}.csv").write_text(
        "Genet,Blob1,Blob2,Area1,Area2,Class,Action\n0,1,1,10,12,Porites,grow\n"
    )
    labels = {"visit_dates": {"T0": 2018, "T1": 2020}} if "T0" in ids else {}
    (row,) = read(tmp_path / "{site}_{plot}_{date}-{date_next}.csv", **labels).transitions.iloc
    assert (row["site"], row["plot"], row["year"]) == ("North", "A", 2018)
    assert row["years"] == pytest.approx(2, abs=0.01)
