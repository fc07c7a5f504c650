"""The papers' studies through the workflow, as far as their pages."""

import re
import tomllib

import pandas as pd
import yaml

from coralcast.shipped import shipped_studies
from coralcast.steps.new_study import copy_study
from coralcast.steps.plan import plan_studies
from tests.conftest import ROOT
from tests.workflow.browser import assert_readable
from tests.workflow.reef import FROM_ANALYSES, Reef, call

SECTIONS = {
    "precoda-2018": {"recruitment-from-sizes", "diagnostics", "projections"},
    "su-2014": {"recruitment-from-sizes", "variants"},
    "madin-2012": {"acidification", "variants"},
    "pisapia-2020": {"size-signatures"},
}


def test_all_means_every_shipped_study_that_needs_no_network():
    assert set(plan_studies("all")) == {*SECTIONS, "cant-2021", "plesiastrea", "solitary-islands"}


def test_the_wheel_has_every_shipped_study():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    bundled = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert {f"config/studies/{name}.yaml" for name in shipped_studies()} <= set(bundled)


def test_each_fills_its_tables_and_its_sections_and_one_groups_model_refits_no_other(tmp_path):
    for name in SECTIONS:
        keys = yaml.safe_load(copy_study(name, tmp_path / name).read_text())
        keys |= {"uncertainty": {"resamples": 40}, "exports": {"figures": "csv", "kernels": False}}
        (tmp_path / name / f"{name}.yaml").write_text(yaml.safe_dump(keys))
    studies = ",".join(f"{name}/{name}.yaml" for name in SECTIONS)
    command = [*Reef(tmp_path).command()[:-1], f"studies=[{studies}]"]
    done = call(command, tmp_path)
    assert done.returncode == 0, done.stdout
    assert "Branching  normal 1.110, calibrated" in done.stdout

    results = tmp_path / "results"
    filled = {path.stem for path in results.glob("*/tables/*") if len(pd.read_csv(path))}
    assert filled >= FROM_ANALYSES
    for name, sections in SECTIONS.items():
        page = (results / name / "report.html").read_text()
        assert set(re.findall(r'<section id="([^"]+)"', page)) >= sections
        assert not re.search(r"\bnan\b", re.sub(r'src="[^"]*"', "", page))
    assert not [
        log for log in results.glob("*/.work/logs/**/*.log") if "Warning" in log.read_text()
    ]

    before = {path: path.stat().st_mtime_ns for path in results.glob("*/.work/fit_rates/*")}
    study = tmp_path / "madin-2012/madin-2012.yaml"
    study.write_text(study.read_text().replace("18.15", "19"))
    assert call([*command, "--until", "fit_rates"], tmp_path).returncode == 0
    (refitted,) = (path for path, time in before.items() if path.stat().st_mtime_ns != time)
    assert refitted.name.startswith("four-metres-in")
    assert_readable(*(results / name / "report.html" for name in SECTIONS))
