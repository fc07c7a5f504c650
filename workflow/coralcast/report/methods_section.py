"""The methods with their references, and the record that lets someone run them again."""

from collections.abc import Iterator

import yaml

from coralcast.report.account import account
from coralcast.report.blocks import Block, Code, Fold, Paragraph, Statement, Term, Terms
from coralcast.report.references import cited_in
from coralcast.report.tables import Results
from coralcast.report.wording import counted
from coralcast.results.provenance import Provenance


def methods(results: Results, made_from: Provenance | None) -> Iterator[Block]:
    terms = account(results)
    yield Terms(terms)
    if references := list(cited_in(" ".join(term.text for term in terms))):
        yield Statement("", references, subject="References")
    if made_from:
        yield from _record(made_from)


def _record(made_from: Provenance) -> Iterator[Block]:
    versions = made_from.versions
    yield Paragraph(
        f"This is from coralcast {versions['coralcast']}, with the seed {made_from.seed}. The "
        "record below is also in record.json."
    )
    inputs = [
        Term(each.file, f"{each.key}; {counted(each.bytes, 'byte')}; SHA-256 {each.sha256}")
        for each in made_from.inputs
    ]
    if inputs:
        yield Fold(f"Checksums of {counted(len(inputs), 'input')}", [Terms(inputs)])
    settings = yaml.safe_dump(
        made_from.settings, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    yield Fold("Settings, with their defaults", [Code(settings)])
    yield Fold("Versions", [Terms([Term(*each) for each in versions.items()])])
