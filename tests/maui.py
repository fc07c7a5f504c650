"""The shipped study `maui`, pointed at a server on loopback that has copies of NOAA's files.

`python -m tests.maui FOLDER` runs it there with CMIP5's heat, and makes the README's picture.
"""

import sys
from pathlib import Path

import yaml
from matplotlib import pyplot as plt

from coralcast.report.species import species_runs
from coralcast.steps.new_study import copy_study
from tests.climate.downloads.archive import guarded_environment, serving
from tests.conftest import ROOT, SHARED
from tests.workflow.reef import Reef

CMIP5 = {"dhw": str(SHARED / "data/gfdl-cmip5/maui_annual_dhw.csv")}
CREDIT = " The heat is that of GFDL-ESM2M, derived from Ryan and Logan's Coral-Model-V12."
PANELS = {"cover-all": "All three corals", "cover-porites": "Porites"}


def keys_at(archive, folder):
    """The study's keys, with no address left but the archive's."""
    archive.shelf |= {path.name: path.read_bytes() for path in SHARED.glob("data/hawaii/*.csv")}
    copy = copy_study("maui", folder)
    text = copy.read_text().replace("https://raw.githubusercontent.com", f"{archive.address}/files")
    copy.unlink()
    assert "https://" not in text
    keys = yaml.safe_load(text)
    download = keys["climate"]["download"]
    download["cmip"]["servers"], download["coraltemp"] = archive.globus, {"servers": archive.erddap}
    return keys


def draw_picture(figures, path):
    panels = [plt.imread(figures / f"{name}.png") for name in PANELS]
    widths = [panel.shape[1] / panel.shape[0] for panel in panels]
    figure, axes = plt.subplots(
        1, len(panels), figsize=(sum(widths), 1 / 0.93), width_ratios=widths
    )
    for each, panel, title in zip(axes, panels, PANELS.values(), strict=True):
        each.imshow(panel)
        style = "italic" if species_runs(title)[0][1] else "normal"
        each.set_title(title, fontsize=3, weight="bold", style=style, loc="left", pad=1)
        each.set_axis_off()
    figure.subplots_adjust(0.005, 0, 1, 0.93, wspace=0)
    figure.savefig(path, dpi=2000 / sum(widths))


if __name__ == "__main__":
    reef = Reef(Path(sys.argv[1]))
    if not (reef.results / "report.html").exists():
        with serving() as archive:
            keys = keys_at(archive, reef.folder) | {"climate": CMIP5, "exports": {"figures": "png"}}
            keys["description"] += CREDIT
            (reef.folder / "reef.yaml").write_text(yaml.safe_dump(keys))
            run = reef.run(guarded_environment())
        assert run.code == 0, run.output
    draw_picture(reef.results / "figures/overview", ROOT / "docs/maui.png")
