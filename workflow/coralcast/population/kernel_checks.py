"""Whether λ depends on the mesh, and what else a reader of a kernel must be told."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from coralcast.notes import Note
from coralcast.population.analysis import Analysis
from coralcast.population.curves import Params
from coralcast.population.eigen import dominant
from coralcast.population.form import Form
from coralcast.population.kernel import Kernel, build_kernel
from coralcast.population.life_cycle import life_cycle

_WIDE_MARGIN = 0.5
_NOTABLE_SHIFT = 0.005
_NOTABLE_GAP = 0.02
_NOTABLE_SHARE_OF_DIFFERENCE = 0.2


def on_other_meshes(form: Form, params: Params) -> dict[str, float]:
    """The top of the mesh acts as a largest size, which more bins do not reveal: try both."""
    mesh = form.mesh
    same_width = round(mesh.bins * (1 + 2 * _WIDE_MARGIN) / (1 + 2 * mesh.margin))
    others = {
        "wide_mesh": replace(mesh, margin=_WIDE_MARGIN, bins=same_width),
        "fine_mesh": mesh.halved,
    }
    return {
        name: float("nan")
        if name == "wide_mesh" and mesh.is_set
        else dominant(build_kernel(life_cycle(replace(form, mesh=other)), params).K)[0]
        for name, other in others.items()
    }


def kernel_notes(
    environment: str, form: Form, analysis: Analysis, on_other_meshes: Mapping[str, float]
) -> Iterator[Note]:
    growth_rate = analysis.growth_rate
    wide, fine = on_other_meshes["wide_mesh"], on_other_meshes["fine_mesh"]
    if abs(wide - growth_rate) >= _NOTABLE_SHIFT:
        yield Note(
            "mesh_margin",
            f"In {environment}, λ moves from {growth_rate:.3f} to {wide:.3f} on a mesh with a "
            f"margin of {_WIDE_MARGIN:.0%}: it depends on sizes beyond those that were seen.",
        )
    if abs(fine - growth_rate) >= _NOTABLE_SHIFT:
        yield Note(
            "mesh_bins",
            f"In {environment}, λ moves from {growth_rate:.3f} to {fine:.3f} with twice the bins. "
            + ("It depends on the classes." if form.mesh.classes else "Raise model.bins."),
        )
    if growth_rate == 0:
        yield Note(
            "no_survivors",
            f"In {environment} no colony lives through a year. λ is 0, and the other long-run "
            "measures mean nothing. Those that divide by it are left empty.",
        )
    elif adds_nothing(analysis.kernel):
        yield Note(
            "survivors_only",
            f"In {environment} nothing adds colonies, so λ cannot exceed 1 and describes only the "
            "survivors, and generation times are infinite. Judge the population by its projection.",
        )


def adds_nothing(kernel: Kernel) -> bool:
    return not (kernel.F.any() or kernel.H.any())


def gap_notes(ltre_total: pd.DataFrame) -> Iterator[Note]:
    for row in ltre_total.to_dict("records"):
        gap, difference = row["gap"], row["difference"]
        if abs(gap) > max(_NOTABLE_GAP, _NOTABLE_SHARE_OF_DIFFERENCE * abs(difference)):
            yield Note(
                "large_ltre_gap",
                f"The LTRE misses {gap:+.3f} of a difference in λ of {difference:+.3f}. The "
                "environments differ too much for its contributions to be more than a rough guide.",
            )
