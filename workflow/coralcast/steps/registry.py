"""Every step of the pipeline, written once. Snakemake's rules and the Python API both follow it.

A step is a function here and a script of the same name in `scripts/`. The function gives the
arguments of the script's `main` for one job: settings, and the results of earlier steps. A job
reruns when one of those changes, so give it no more of the study than it needs.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from coralcast.climate.esgf import years_needed
from coralcast.names import STRESS, PopulationName, slug
from coralcast.projection.scenario import Names, communities, donors, touches
from coralcast.report.gallery import OVERVIEW
from coralcast.steps.handover import CONNECTIVITY, INDEX, Index, Result, census_file
from coralcast.steps.plan import Plan
from coralcast.steps.step import Arguments, Step, eigen_analysis, per_mb, projecting, resampling
from coralcast.study.census import events_of

STEPS: dict[str, Step] = {}


def step(**fields: Any) -> Callable[[Callable[[Plan, Any], Arguments]], Step]:
    """Register the function below as a `Step` with these fields."""
    return lambda arguments: STEPS.setdefault(arguments.__name__, Step(arguments, **fields))


def _frame(result: Result | None, table: str) -> Result | None:
    return result and result.frame(table)


def _path(result: Result | None) -> Result | None:
    return result and replace(result, as_path=True)


# From sea temperatures to the probability of stress.


def sites(plan: Plan) -> dict[str, str]:
    return {name: slug(name) if name else "site" for name in plan.study.climates}


def _climate(plan: Plan) -> Any:
    """None in a study that has no climate."""
    return plan.settings.climate


@step(
    each=lambda plan: {run: slug(" ".join(run)) for run in plan.cmip_runs},
    suffix=".json",
    needs=lambda _: (0, 1440),
)
def download_cmip(plan: Plan, run: tuple[str, str]) -> Arguments:
    return {
        "settings": _climate(plan).cmip,
        "run": run,
        "years": years_needed(plan.settings),
        "study_file": plan.study.file,
        "cache": _climate(plan).download.folder,
    }


@step(
    each=sites,
    when=lambda plan: _climate(plan) and _climate(plan).coraltemp,
    suffix=".json",
    needs=lambda _: (0, 240),
)
def download_coraltemp(plan: Plan, site: str) -> Arguments:
    return {
        "settings": _climate(plan).coraltemp,
        "site": plan.study.climates[site].site,
        "study_file": plan.study.file,
        "cache": _climate(plan).download.folder,
    }


@step(
    each=sites,
    when=lambda plan: plan.settings.observed_climate,
    files="observed",
    needs=per_mb(30, 0.2),
)
def read_observations(plan: Plan, site: str) -> Arguments:
    return {
        "fetched": download_coraltemp.of(plan, site),
        "study_file": plan.study.file,
        "settings": plan.study.observation_inputs(site),
    }


@step(when=lambda plan: plan.has_netcdf, files="netcdf", needs=per_mb(0, 0.001), is_checkpoint=True)
def list_models(plan: Plan, _: None) -> Arguments:
    fetched = download_cmip.every(plan)
    return {"fetched": fetched, "study_file": plan.study.file, "settings": _climate(plan)}


def model_runs(plan: Plan) -> dict[str, str]:
    """Each model under each scenario, by the file that lists its NetCDF files."""
    listed = list_models.of(plan)
    return {file: Path(file).stem for file in sorted(plan.fetch(listed))} if listed else {}


@step(each=model_runs, needs=lambda size: (400, 60 + 5000 * size.input_mb), on_cluster=True)
def extract_sst(plan: Plan, listing: str) -> Arguments:
    return {
        "listing": list_models.jobs(plan)[None].file(listing),
        "study_file": plan.study.file,
        "settings": plan.study.extraction_inputs,
    }


@step(each=sites, files="heat", needs=per_mb(30, 0.2))
def compute_dhw(plan: Plan, site: str) -> Arguments:
    return {
        "observed": read_observations.of(plan, site),
        "extracts": extract_sst.every(plan),
        "fetched": download_cmip.every(plan),
        "study_file": plan.study.file,
        "settings": plan.study.climates[site],
    }


@step(
    each=sites,
    when=lambda plan: _climate(plan) and _climate(plan).has_futures,
    files="probability",
    needs=per_mb(30, 0.5),
)
def fit_stress(plan: Plan, site: str) -> Arguments:
    return {
        "dhw": _frame(compute_dhw.of(plan, site), "dhw"),
        "study_file": plan.study.file,
        "settings": plan.study.climates[site],
    }


# From surveys to populations.


@step(
    when=lambda plan: plan.settings.census,
    files="census",
    needs=per_mb(100, 0.5),
    is_checkpoint=True,
)
def read_census(plan: Plan, _: None) -> Arguments:
    observed = read_observations.jobs(plan)
    return {
        "curves": {site: each.frame("curve") for site, each in observed.items()},
        "study_file": plan.study.file,
        "settings": plan.study.census_inputs,
        "findings": plan.folder / "logs" / "data_issues.csv",
    }


@step(
    when=lambda plan: plan.settings.has_populations and not plan.settings.census,
    files="census",
    needs=per_mb(100, 0.5),
    is_checkpoint=True,
)
def list_groups(plan: Plan, _: None) -> Arguments:
    return {"study_file": plan.study.file, "settings": plan.study.group_inputs}


def census(plan: Plan) -> Result | None:
    return read_census.of(plan) or list_groups.of(plan)


def index(plan: Plan) -> Index:
    listed = census(plan)
    return plan.fetch(listed.file(INDEX)) if listed else Index()


def populations(plan: Plan) -> dict[PopulationName, str]:
    return {name: name.slug for name in index(plan).names}


def own(plan: Plan, name: PopulationName, part: str) -> Result:
    """One field of a `Population`."""
    listed = census(plan)
    assert listed is not None
    return replace(listed.file(census_file(name, part)), key=name)


def _rows(plan: Plan, name: PopulationName, *parts: str) -> Arguments:
    return {part: own(plan, name, part) for part in parts}


# From a population to its vital rates, kernels and λ.


@step(
    each=populations,
    suffix=".json",
    needs=lambda size: (200 * size.input_mb, size.fit + size.kernel),
)
def fit_rates(plan: Plan, name: PopulationName) -> Arguments:
    rows = _rows(plan, name, "transitions", "measurements")
    return {**rows, "settings": plan.study.fit_inputs(name)}


@step(each=populations, needs=resampling(), on_cluster=True)
def resample_rates(plan: Plan, name: PopulationName) -> Arguments:
    rows = _rows(plan, name, "transitions", "measurements")
    return {"fit": fit_rates.of(plan, name), **rows, "settings": plan.study.resample_inputs(name)}


def _rates(plan: Plan, name: PopulationName) -> Arguments:
    return {"fit": fit_rates.of(plan, name), "draws": resample_rates.of(plan, name)}


@step(
    each=populations,
    when=lambda plan: plan.settings.projection.by_degree,
    needs=resampling(),
    on_cluster=True,
)
def fit_heat(plan: Plan, name: PopulationName) -> Arguments:
    rows = _rows(plan, name, "dated", "measurements")
    return {**rows, "settings": plan.study.checked_inputs(name)}


@step(
    each=populations,
    when=lambda plan: plan.settings.exports.kernels,
    needs=lambda size: (20 * size.kernel, 0.1 * size.kernel),
)
def build_kernels(plan: Plan, name: PopulationName) -> Arguments:
    return {"fit": fit_rates.of(plan, name), "folder": build_kernels.jobs(plan)[name].path}


@step(each=populations, needs=eigen_analysis, on_cluster=True)
def analyse_kernels(plan: Plan, name: PopulationName) -> Arguments:
    return (
        _rates(plan, name)
        | _rows(plan, name, "start")
        | {"plan": plan.study.survey_plan_inputs(name)}
    )


@step(
    each=lambda plan: {name: name.slug for name in index(plan).traced},
    suffix=".parquet",
    needs=resampling(10),
    on_cluster=True,
)
def trace_growth(plan: Plan, name: PopulationName) -> Arguments:
    rows = _rows(plan, name, "by_interval", "measurements")
    return {"fit": fit_rates.of(plan, name), **rows, "settings": plan.study.resample_inputs(name)}


def groups_at_levels(plan: Plan) -> dict[Names, str]:
    """The populations of each group that has several."""
    groups: dict[str, list[PopulationName]] = {}
    for name in index(plan).names:
        groups.setdefault(name.group, []).append(name)
    return {tuple(names): slug(group) for group, names in groups.items() if len(names) > 1}


@step(each=groups_at_levels, needs=eigen_analysis, on_cluster=True)
def compare_levels(plan: Plan, names: Names) -> Arguments:
    levels = [
        (*_rates(plan, name).values(), _frame(analyse_kernels.of(plan, name), "resampled"))
        for name in names
    ]
    return {"levels": levels, "settings": plan.study.contrast_inputs}


# The further analyses of a population, each of which a key of the study asks for.

ASKED_BY: dict[str, str] = {}
"""By step, that key."""


def analysis(key: str, **fields: Any) -> Callable[[Callable[[Plan, Any], Arguments]], Step]:
    def register(arguments: Callable[[Plan, Any], Arguments]) -> Step:
        ASKED_BY[arguments.__name__] = key
        asked = step(each=populations, when=lambda plan: plan.settings.asks_for(key), **fields)
        return asked(arguments)

    return register


@analysis(
    "variants",
    needs=lambda size: resampling(1 + len(size.plan.settings.variants))(size),
    on_cluster=True,
)
def compare_variants(plan: Plan, name: PopulationName) -> Arguments:
    rows = _rows(plan, name, "transitions", "dated", "measurements")
    return {**_rates(plan, name), **rows, "settings": plan.study.variant_inputs(name)}


@analysis("model.terms", needs=resampling(5), on_cluster=True)
def estimate_effects(plan: Plan, name: PopulationName) -> Arguments:
    rows = _rows(plan, name, "transitions", "dated", "measurements")
    rates = _rates(plan, name) | {"heat": fit_heat.of(plan, name)}
    return {**rates, **rows, "settings": plan.study.effect_inputs(name)}


@analysis("model.class_edges_cm2", needs=resampling())
def count_matrices(plan: Plan, name: PopulationName) -> Arguments:
    return {**_rows(plan, name, "dated"), "settings": plan.study.resample_inputs(name)}


@analysis("diagnostics", needs=lambda size: (200 * size.input_mb + 20 * size.kernel, size.kernel))
def diagnose_model(plan: Plan, name: PopulationName) -> Arguments:
    rows = _rows(plan, name, "transitions")
    return {"fit": fit_rates.of(plan, name), **rows, "settings": plan.study.fit_inputs(name)}


@analysis("hindcast", needs=resampling(10), on_cluster=True)
def hindcast_census(plan: Plan, name: PopulationName) -> Arguments:
    rows = _rows(plan, name, "dated", "measurements")
    return {**rows, "settings": plan.study.hindcast_inputs(name)}


@analysis("residuals", needs=lambda size: (300 + 200 * size.input_mb, size.fit), on_cluster=True)
def check_rates(plan: Plan, name: PopulationName) -> Arguments:
    rows = _rows(plan, name, "dated", "measurements")
    return {"fit": fit_rates.of(plan, name), **rows, "settings": plan.study.checked_inputs(name)}


@analysis("acidification", needs=lambda size: (20 * size.kernel, 20 * size.kernel), on_cluster=True)
def trace_acidification(plan: Plan, name: PopulationName) -> Arguments:
    return {**_rates(plan, name), "settings": plan.study.acidification_inputs(name)}


@analysis(
    "size_signatures", needs=lambda size: (20 * size.kernel, 3 * size.kernel), on_cluster=True
)
def trace_signatures(plan: Plan, name: PopulationName) -> Arguments:
    rows = _rows(plan, name, "sizes")
    return {**_rates(plan, name), **rows, "settings": plan.settings.size_signatures}


# Projections. A community is all the populations that share some space.


def each_community(plan: Plan) -> dict[Names, str]:
    if plan.settings.projection.connectivity:
        return {index(plan).names: "system"}
    found = communities(index(plan).names, plan.study.shares_space)
    return {names: name for name, names in found.items()}


def _site(plan: Plan, name: PopulationName) -> str:
    return name.levels.get(plan.settings.site_column, "")


@step(
    each=populations,
    when=lambda plan: (
        STRESS in plan.settings.environments
        and (own := plan.settings.projection).resample
        and not (own.heat_can_help or own.by_degree)
    ),
    needs=eigen_analysis,
    on_cluster=True,
)
def restrain_heat(plan: Plan, name: PopulationName) -> Arguments:
    return _rates(plan, name)


def _fitted(plan: Plan, names: Names, *, projected: bool = True) -> list[tuple[Result | None, ...]]:
    return [
        (
            fit_rates.of(plan, name),
            (projected and restrain_heat.of(plan, name)) or resample_rates.of(plan, name),
            own(plan, name, "start"),
            fit_heat.of(plan, name),
        )
        for name in names
    ]


def _shares(plan: Plan) -> Result | None:
    listed = census(plan)
    return listed.file(CONNECTIVITY) if listed and plan.settings.projection.connectivity else None


def _community(plan: Plan, names: Names, *, needs_heat: object) -> Arguments:
    def climate(name: PopulationName) -> tuple[Result | None, Result | None]:
        stress = fit_stress.of(plan, _site(plan, name))
        has_heat = needs_heat and stress and not _climate(plan).probability
        heat = compute_dhw.of(plan, _site(plan, name)) if has_heat else None
        return _frame(stress, "table"), _frame(heat, "dhw")

    (stress, heat), sites = climate(names[0]), None
    if shares := _shares(plan):
        apart = bool(plan.settings.site_column)
        places = [
            (at, [*plan.study.space_keys(name).items()], *(climate(name) if apart else [None] * 2))
            for at, name in {name.at: name for name in names}.items()
        ]
        stress, heat, sites = (*((None, None) if apart else (stress, heat)), (shares, places))
    members = _fitted(plan, names)
    return {
        "members": members,
        "stress": stress,
        "heat": heat,
        "sites": sites,
        "study_file": plan.study.file,
    }


def each_system(plan: Plan) -> dict[Names, str]:
    """Each group's populations, in a study whose sites are connected."""
    names = index(plan).names
    groups = dict.fromkeys(name.group for name in names)
    return {tuple(name for name in names if name.group == each): slug(each) for each in groups}


@step(
    each=each_system,
    when=lambda plan: plan.settings.projection.connectivity,
    needs=projecting(0.1),
    on_cluster=True,
)
def analyse_system(plan: Plan, names: Names) -> Arguments:
    return {"members": _fitted(plan, names, projected=False), "shares": _shares(plan)}


@step(each=each_community, needs=projecting(), on_cluster=True)
def project_cover(plan: Plan, names: Names) -> Arguments:
    community = _community(plan, names, needs_heat=plan.settings.projection.by_degree)
    return {**community, "settings": plan.study.projection_inputs(names[0])}


@step(
    each=each_community,
    when=lambda plan: events_of(plan.settings.environments),
    needs=projecting(2, 2),
    on_cluster=True,
)
def split_risk(plan: Plan, names: Names) -> Arguments:
    return project_cover.arguments(plan, names)


def each_action(plan: Plan) -> dict[tuple[str, Names], str]:
    """In each community that it touches."""
    return {
        (key, names): f"{slug(key)}/{community}"
        for key, action in plan.settings.actions.items()
        for names, community in each_community(plan).items()
        if touches(action, names)
    }


@step(each=each_action, needs=projecting(2, 20), on_cluster=True)
def project_action(plan: Plan, job: tuple[str, Names]) -> Arguments:
    action, names = job
    outside = donors(plan.settings.actions[action], names, index(plan).names)
    return {
        **_community(plan, names, needs_heat=True),
        "donors": _fitted(plan, outside),
        "settings": plan.study.action_inputs(names[0], action),
    }


@step(
    each=each_community,
    when=lambda plan: plan.settings.variance_split,
    needs=projecting(1, 10),
    on_cluster=True,
)
def split_variance(plan: Plan, names: Names) -> Arguments:
    community = _community(plan, names, needs_heat=True)
    return {**community, "settings": plan.study.refit_inputs(names[0])}


@step(
    each=each_community,
    when=lambda plan: plan.settings.variants,
    needs=lambda size: projecting(1, 1 + len(size.plan.settings.variants))(size),
    on_cluster=True,
)
def project_variants(plan: Plan, names: Names) -> Arguments:
    return {
        **project_cover.arguments(plan, names),
        "variants": [compare_variants.of(plan, name) for name in names],
        "collapse_below": plan.settings.projection.collapse_below,
    }


@step(
    each=each_community,
    when=lambda plan: plan.study.truth,
    needs=projecting(2, 4),
    on_cluster=True,
)
def project_truth(plan: Plan, names: Names) -> Arguments:
    return {**project_cover.arguments(plan, names), "truth": plan.study.truth}


def each_block(plan: Plan) -> dict[tuple[Names, str], str]:
    every = each_community(plan) if plan.blocks else {}
    return {(names, block): f"{every[names]}/{block}" for names in every for block in plan.blocks}


@step(
    each=each_block,
    needs=lambda size: (
        size.members * (150 * size.block()[0] + 50 * size.kernel),
        size.members * 4 * size.block()[1],
    ),
    on_cluster=True,
)
def sweep_block(plan: Plan, job: tuple[Names, str]) -> Arguments:
    names, block = job
    site, sources = _site(plan, names[0]), plan.swept_from
    climate = plan.study.climates[site] if sources else None
    community = _community(plan, names, needs_heat=plan.settings.projection.by_degree)
    if not (community["sites"] and site):
        community["stress"] = community["stress"] if "stress" in sources else None
        community["heat"] = _frame(compute_dhw.of(plan, site), "dhw") if "heat" in sources else None
    return {
        **community,
        "observed": read_observations.of(plan, site) if "observed" in sources else None,
        "extracts": extract_sst.every(plan) if "extracts" in sources else [],
        "settings": plan.study.projection_inputs(names[0]).model_copy(update={"resample": False}),
        "block": plan.blocks[block].model_copy(update={"climate": climate}),
    }


# Tables, figures and the report.


@step(needs=per_mb(20, 0.05))
def write_tables(plan: Plan, _: None) -> Arguments:
    steps = (s for s in STEPS.values() if s.tables and s not in (read_census, write_tables))
    return {
        "census": census(plan),
        "found": {each.name: each.jobs(plan) for each in steps},
        "settings": plan.study.table_inputs,
        "folder": write_tables.jobs(plan)[None].path,
    }


@step(
    each=populations,
    needs=lambda size: (20 * size.kernel + 50 * size.input_mb, 0.5 * size.input_mb),
)
def draw_population(plan: Plan, name: PopulationName) -> Arguments:
    return {
        **_rates(plan, name),
        **_rows(plan, name, "transitions", "measurements"),
        "settings": plan.study.drawing_inputs(name),
        "folder": draw_population.jobs(plan)[name].path,
    }


@step(needs=per_mb(30, 0.1))
def draw_figures(plan: Plan, _: None) -> Arguments:
    return {
        "tables": _path(write_tables.of(plan)),
        "settings": plan.study.figure_inputs,
        "folder": draw_figures.jobs(plan)[None].path / OVERVIEW,
    }


@step(
    when=lambda plan: plan.has_netcdf or (_climate(plan) and _climate(plan).download),
    files="netcdf",
    suffix=".json",
    needs=lambda _: (0, 240),
    on_cluster=True,
)
def checksum_archives(plan: Plan, _: None) -> Arguments:
    fetched = [*download_cmip.every(plan), *download_coraltemp.every(plan)]
    return {"fetched": fetched, "study_file": plan.study.file}


@step(suffix=".json", needs=per_mb(30, 0.1))
def write_report(plan: Plan, _: None) -> Arguments:
    """The last job. It alone touches what people read, and so it depends on every other."""
    return {
        "tables": _path(write_tables.of(plan)),
        "overview": _path(draw_figures.of(plan)),
        "figures": [*map(_path, draw_population.every(plan))],
        "kernels": [*map(_path, build_kernels.every(plan))],
        "fits": fit_rates.every(plan),
        "archives": checksum_archives.of(plan),
        "study_file": plan.study.file,
        "settings": plan.study.report_inputs,
        "digests": list(plan.digests.values()),
        "folder": plan.folder,
    }
