"""Genera and species are in italics, and no other word of a name is."""

import pytest

from coralcast.report.species import species_runs

# Stars mark the italics.
NAMES = [
    *("*Acropora*", "*Turbinaria*", "*Porites*", "*Pocillopora* *aliciae*", "*Porites* *rus*"),
    *("*Acropora* cf. *digitifera*", "*Acropora* *hyacinthus*", "*Acropora* *humilis*"),
    *("*Goniastrea* *retiformis*", "*Plesiastrea* *versipora*", "*Balanophyllia* *elegans*"),
    *("*Stylophora* *pistillata*", "*Porites* *astreoides*", "*Seriatopora* *hystrix*"),
    *("*Montipora* spp.", "*Porites* sp. 2", "Massive *Porites*", "*Acropora* branching"),
    *("*A.* *cytherea*", "*Acropora*_*nasuta*", "*Pocillopora*\n*meandrina*"),
    *("*Porites* at site Moorea", "*Porites* versus *Pavona*", "Cover: *Montipora*, stress"),
    *("Encrusting", "Branching", "All groups together", "At the crest", "MOSP", "Samoa", "Alpha"),
    *("Acroporidae", "Plan B. then", "Favourites", "<b>$x$</b>", ""),
]


@pytest.mark.parametrize("marked", NAMES)
def test_a_name_is_cut_into_its_upright_and_italic_words(marked):
    runs = species_runs(marked.replace("*", ""))
    assert "".join(f"*{run}*" if italic else run for run, italic in runs) == marked
