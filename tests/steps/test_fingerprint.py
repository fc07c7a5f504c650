import pytest

from coralcast.steps.fingerprints import code_digest, library_versions
from coralcast.steps.registry import STEPS


def test_the_digest_follows_code_and_ignores_comments_and_docstrings(tmp_path):
    scripts = ["x = 1", '"""Words."""\n# More words.\nx = (1)', "x = 2"]
    for number, text in enumerate(scripts):
        (tmp_path / f"{number}.py").write_text(text)
    plain, commented, changed = (code_digest(tmp_path / f"{number}.py") for number in range(3))
    assert plain == commented != changed


def test_the_digest_follows_the_templates_that_a_module_reads(tmp_path):
    digests = []
    for colour in ("red", "blue"):
        (folder := tmp_path / colour).mkdir()
        (folder / "page.css").write_text(colour)
        (folder / "page.py").write_text("import jinja2")
        (folder / "other.py").write_text("import json")
        digests.append([code_digest(folder / name) for name in ("page.py", "other.py")])
    assert [red == blue for red, blue in zip(*digests, strict=True)] == [False, True]


@pytest.mark.parametrize(
    ("library", "rerun", "spared"),
    [
        ("numpy", "fit_rates", ""),
        ("matplotlib", "draw_figures", "sweep_block"),
        ("PyCO2SYS", "trace_acidification", "fit_rates"),
        ("glmm", "resample_rates", "compute_dhw"),
        ("netCDF4", "extract_sst", "fit_rates"),
    ],
)
def test_a_librarys_version_reruns_the_steps_that_import_it(monkeypatch, library, rerun, spared):
    scripts = {name: STEPS[name].script for name in (rerun, spared) if name}
    before = {name: code_digest(script) for name, script in scripts.items()}
    monkeypatch.setitem(library_versions(), library, "another")
    assert [name for name in scripts if code_digest(scripts[name]) != before[name]] == [rerun]
