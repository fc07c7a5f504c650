"""What people wait for: `coralcast run` on simulated studies, from clean and after an edit."""

import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import yaml

from coralcast.steps.new_study import copy_study
from tests.benchmarks.measuring import cost_of_run, in_new_process
from tests.support import simulated_transitions

CENSUS = {"files": ["census.csv"], "layout": "transitions"}


def unit():
    command = [sys.executable, "-c", "import pandas, matplotlib.pyplot"]
    subprocess.run(command, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def seconds(study, *arguments):
    return in_new_process(cost_of_run, study, 1, *arguments)["CPU seconds"]


def clean_run(folder, rows, **keys):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    rows.to_csv(folder / "census.csv", index=False)
    (folder / "study.yaml").write_text(yaml.safe_dump({"census": CENSUS, **keys}))
    return seconds(folder / "study.yaml")


def small_study(folder):
    """The least of three, as is the unit."""
    rows, found = simulated_transitions(colonies=50, recruits=5), []
    for _ in range(3):
        clean = clean_run(folder, rows, uncertainty={"resamples": 50})
        idle = [seconds(folder / "study.yaml", *more) for more in ([], ["--keep-going"])]
        found.append([in_new_process(unit), clean, *idle])
    one, clean, idle, through_snakemake = pd.DataFrame(found).min()
    print(f"In units of importing pandas and pyplot, {one:.2f} CPU seconds:")
    print(f"  50 colonies and 50 resamples: {clean / one:.1f}, against a target of 8")
    print(f"  nothing to do: {idle / one:.2f}, against 1.5")
    print(f"  the same where Snakemake has to start: {through_snakemake / one:.1f}")


def growing_study(folder):
    rows = simulated_transitions(colonies=150, recruits=20)
    few, many = (clean_run(folder, rows, uncertainty={"resamples": n}) for n in (1000, 10_000))
    print(f"Each further resample: {(many - few) / 9:.2f} ms")
    one, ten = (
        clean_run(folder, pd.concat(simulated_transitions(n, taxon=f"G{n}") for n in range(count)))
        for count in (2, 20)
    )
    print(f"2 groups take {one:.1f} s, and 20 take {ten / one:.1f} times as long")


def edited_study(folder):
    study = copy_study("solitary-islands", folder)
    clean = in_new_process(cost_of_run, study, 2)
    files = [path for path in (folder / "results").rglob("*") if path.is_file()]
    clean["MB"] = sum(path.stat().st_size for path in files if ".work" not in path.parts) / 1e6
    clean["MB with .work"] = sum(path.stat().st_size for path in files) / 1e6
    print("solitary-islands on 2 cores:", {name: round(value, 2) for name, value in clean.items()})
    edits = {
        "the title": ("title: The", "title: Again, the"),
        "the shade": ("cool_dhw: 2", "cool_dhw: 3"),
        "the nursery": ("colonies: 50", "colonies: 80"),
    }
    for name, (old, new) in edits.items():
        assert old in study.read_text()
        study.write_text(study.read_text().replace(old, new))
        again = in_new_process(cost_of_run, study, 2)["CPU seconds"]
        print(f"  after a change of {name}: {again / clean['CPU seconds']:.2f} of that")


def main():
    for measure in (small_study, growing_study, edited_study):
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder) / "reef")


if __name__ == "__main__":
    main()
