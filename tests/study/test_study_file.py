import pytest

import coralcast
from coralcast.io.study_file import find_files

CENSUS = "census:\n  files: [census.csv]\n"


def load(folder, text, encoding="utf-8"):
    (folder / "reef.yaml").write_bytes(text.encode(encoding))
    return coralcast.load_study(folder / "reef.yaml")


def test_two_lines_are_a_whole_study(tmp_path):
    study = load(tmp_path, CENSUS)
    settings = study.settings
    assert (study.name, list(settings.environments), settings.model.bins) == (
        "reef",
        ["normal"],
        200,
    )
    assert (settings.projection.until, settings.uncertainty.resamples) == (2100, 1000)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_text_stays_as_typed_and_numbers_are_read_as_people_write_them(tmp_path, encoding):
    text = CENSUS + "  fates: {dead: [no, 007, 1e5]}\r\ngroups: {NO: 珊瑚, 2020: [on]}\r\n"
    text += "model:\n  recruitment: {method: given, per_cm2: 7e-4, size_cm2: 4}\nprojection:\n"
    settings = load(tmp_path, text, encoding).settings
    assert settings.census.fates.dead == ("no", "007", "1e5")
    assert settings.groups == {"NO": ("珊瑚",), "2020": ("on",)}
    assert settings.model.recruitment.per_cm2 == 0.0007


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "projetion: {until: 2050}",
            "line 3, key projetion: unknown key. Did you mean 'projection'?",
        ),
        ("  layuot: long", "line 3, key census.layuot: unknown key. Did you mean 'layout'?"),
        (
            "projection:\n  start: {file: a.csv, yeer: 2025}",
            "line 4, key projection.start.yeer: unknown",
        ),
        ("projection: {start: {file: a.csv}}", "key projection.start.year: this key is missing"),
        ("projection: {start: first}", "It should be 'last', 'stable' or 'empty', or a whole"),
        ("projection: {start: {empty: soon}}", "key projection.start.empty: 'soon' cannot be"),
        (
            "model: {bins: 1000000000}",
            "'1000000000' cannot be used here. It should be less than or equal to 1000",
        ),
        ("model: {recruitment: {method: given}}", "Set `per_cm2` and `size_cm2`"),
        ("  columns: {size_next: B}", "It needs `layout: transitions`"),
        ("  size: {unit: cm}", "cm is not a unit of area"),
        ("groups: {all: [A]}", "cannot name a group"),
        ("groups: {X: [A], Y: [a]}", "is in both 'X' and 'Y'"),
        ("environments: {stress: {like: hot}}", "'stress' is like 'hot'"),
        ("environments: {normal: {years: 2016}, stress: {years: 2016}}", "2016 is in both"),
        ("environments: {stress: {multiply: {survival: 0.5}}}", "make it `like` another"),
        (
            "environments: {stress: {like: normal, multiply: {survivl: 1}}}",
            "Did you mean 'survival'",
        ),
        ("seed: 1\nseed: 2", "line 4: the key 'seed' is already on line 3"),
        ("title: [open", "not valid YAML"),
        ("title:\xa0Reef\nseed: 1", "no-break spaces"),
        ("title: !!python/object/apply:os.getcwd []", "It should be text"),
        (BOMB, "the limits"),
    ],
)
def test_a_fault_gets_its_line_its_key_and_a_remedy(tmp_path, text, words):
    with pytest.raises(coralcast.InputError) as caught:
        load(tmp_path, CENSUS + text)
    assert str(caught.value).startswith("reef.yaml")
    assert words in str(caught.value)
    assert caught.value.remedy


def test_globs_are_relative_to_the_study_and_a_file_is_read_once(tmp_path):
    folder = tmp_path / "reef [old]"
    folder.mkdir()
    for name in ("b.csv", "a.csv", "~$a.csv"):
        (folder / name).touch()
    study = load(folder, "census: {files: ['*.csv', a.csv]}")
    assert [source.label for source in find_files(study).census] == ["a.csv", "b.csv"]
    with pytest.raises(
        coralcast.InputError, match=r"no file matches 'aa.csv'. Did you mean 'a.csv'"
    ):
        find_files(load(folder, "census: {files: aa.csv}"))
