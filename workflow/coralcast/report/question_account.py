"""The methods of the further questions that a study asked."""

from collections.abc import Iterator

from coralcast.report.blocks import Term
from coralcast.report.references import cite
from coralcast.report.tables import Results
from coralcast.report.wording import counted, joined, percent


def question_terms(results: Results) -> Iterator[Term]:
    """Each is told only if its table has rows."""
    settings = results.settings
    extinction = " Extinction is from drawing whole colonies." * settings.projection.whole_colonies
    sweep = settings.sweep
    terms = {
        "size_survey": Term(
            "Size survey",
            "Recruitment is the value whose stable sizes make the surveyed ones most likely "
            f"({cite('survey')}). Its limits are those of the profile likelihood.",
        ),
        "variants": Term("Variants", "Each variant is fitted afresh, to the same data."),
        "target_changes": Term(
            "Size signatures",
            "Each rate in turn is multiplied by what gives the target λ, and the sizes are "
            f"followed from the stable state ({cite('signatures')}).",
        ),
        "heat_slopes": Term(
            "Heat by degree",
            "Survival and growth have a slope on the largest DHW that each interval met.",
        ),
        "risk": Term(
            "Risk",
            f"A trajectory has collapsed once its {results.words.total} has been below "
            f"{percent(settings.projection.collapse_below)} of the start's.{extinction}",
        ),
        "actions": Term(
            "Actions",
            f"Each ({joined(settings.actions or [''])}) is projected beside doing nothing, in the "
            "same weather and with the same resamples. A gain is the median paired difference.",
        ),
        "hindcast": Term(
            "Hindcast", "An interval is left out of the fit, and predicted from its first visit."
        ),
        "variance": Term(
            "Sources of doubt",
            "The variance of the last year's log cover is split among its causes.",
        ),
        "sweep": Term(
            "Sweep",
            f"Every combination of {joined(sweep.names)} is projected with the estimated rates, in "
            f"{counted(sweep.trajectories, 'trajectory', 'trajectories')}."
            if sweep
            else "",
        ),
    }
    return (term for table, term in terms.items() if len(results.tables[table]))
