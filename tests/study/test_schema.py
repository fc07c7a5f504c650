"""The JSON Schema agrees with the reader, as a separate validator sees it."""

import json
import re

import pytest
import yaml
from jsonschema import Draft202012Validator

from coralcast.study.reference import schema_text
from tests.conftest import ROOT, blocks

VALIDATOR = Draft202012Validator(json.loads(schema_text()))
SHIPPED = {path.name: path.read_text() for path in sorted(ROOT.glob("config/studies/*.yaml"))}
SHOWN = {
    f"{page.name}-{at}": text
    for page in sorted(ROOT.glob("docs/*.md"))
    for at, text in enumerate(blocks(page, "yaml"))
}


def complaints(text):
    dates_as_text = re.sub(r"\b\d{4}-\d\d-\d\d\b", "a date", text)
    as_an_editor_reads_it = json.loads(json.dumps(yaml.safe_load(dates_as_text)))
    return [error.json_path for error in VALIDATOR.iter_errors(as_an_editor_reads_it)]


def test_it_is_a_schema():
    Draft202012Validator.check_schema(VALIDATOR.schema)


@pytest.mark.parametrize("name", [*SHIPPED, *SHOWN])
def test_an_editor_finds_no_fault_in_a_good_study(name):
    assert complaints((SHIPPED | SHOWN)[name]) == []


@pytest.mark.parametrize(
    "text",
    [
        *("modle: {}", "model: {bins: 1000000000}", "census: {files: a.csv, layout: tall}"),
        *("exports: {figures: [gif]}", "sweep: {survivl: [1]}", "variants: {a: {binz: 3}}"),
    ],
)
def test_an_editor_marks_a_bad_key_or_value(text):
    assert complaints(text)
