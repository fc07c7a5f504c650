"""A simulated study of several sites, through real Snakemake."""

import re

import pandas as pd

from coralcast import load_study
from coralcast.io.store import read_tables
from coralcast.names import PopulationName
from coralcast.report import page as annexes
from coralcast.report.gallery import read_gallery
from coralcast.report.page import render_pages
from tests.levels import at_site
from tests.workflow.browser import assert_readable
from tests.workflow.reef import FROM_LEVELS, Reef, simulated_temperatures

ODD = "=<b>../$(id) {x}"


def test_sites_are_compared_and_only_those_with_new_rows_are_refitted(tmp_path, monkeypatch):
    (tmp_path / "surveys").mkdir()
    parts = [at_site("A", 1), at_site(ODD, 2), at_site("Thin", 3, colonies=3, recruits=0)]
    pd.concat([*parts, at_site("A", 4, taxon="Beta")]).to_csv(tmp_path / "surveys/1.csv")
    sites, sea = {"A": 0, ODD: 2, "Thin": 0}, simulated_temperatures()
    pd.DataFrame({"site": list(sites)}).to_csv(tmp_path / "sites.csv")
    warmed = (sea.assign(site=site, sst=sea["sst"] + warmer) for site, warmer in sites.items())
    pd.concat(warmed).to_csv(tmp_path / "sst.csv")
    reef = Reef(tmp_path)
    reef.set(by=["site"], sites="sites.csv")
    run = reef.run()
    assert run.code == 0, run.output

    assert all(
        "site" in reef.table(name)
        for name in reef.table("index").iloc[:, 0].str.removesuffix(".csv")
    )
    assert not [name for name in FROM_LEVELS if reef.table(name).empty]
    ranks = reef.table("ranking").query("scenario == 'low'").set_index("site")
    assert ranks["heat_rank"].to_dict() == {f"'{ODD}": 3, "A": 1, "Thin": 1}
    start = reef.table("cover").query("site == 'A' and year == 2017 and scenario == 'low'")
    cm2 = start.set_index("group")["median_cm2"]
    assert abs(cm2["all"] / (cm2["Alpha"] + cm2["Beta"]) - 1) < 1e-8
    report = (reef.results / "report.html").read_text()
    assert "<b>" not in report
    assert "Level against level" in report

    work = reef.results / ".work"
    tables = read_tables(work / "write_tables")
    galleries = [read_gallery(folder, "") for folder in work.glob("draw_population/*")]
    monkeypatch.setattr(annexes, "_MOST_BYTES", 0)
    inputs = load_study(tmp_path / "reef.yaml").report_inputs
    pages = render_pages(
        inputs, tables, read_gallery(work / "draw_figures/overview", ""), galleries
    )
    links = {link for text in pages.values() for link in re.findall(r'([\w-]+\.html)"', text)}
    assert links == {*pages, "report.html"} - {annexes.MAIN}
    assert sum(text.count("<img") for text in pages.values()) == report.count("<img")
    assert pages[annexes.MAIN].count("<img") < report.count("<img") / 5

    at_site("A", 5, year=2015).to_csv(tmp_path / "surveys/2.csv")
    refitted = {job for job in reef.run().jobs if job.startswith("fit_rates")}
    names = (PopulationName("Alpha", (("site", site),)) for site in ("A", "Thin"))
    assert refitted == {f"fit_rates/{name.slug}" for name in names}
    assert reef.table("lambda_by_interval")["lambda"].count() == 4
    assert_readable(reef.results / "report.html")
