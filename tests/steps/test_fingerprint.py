import ast

import pytest

from coralcast.steps.fingerprints import (
    bare_code,
    code_digest,
    code_files,
    imports,
    library_versions,
)
from coralcast.steps.registry import STEPS


def test_the_digest_follows_code_and_ignores_comments_and_docstrings(tmp_path):
    scripts = ["x = 1", '"""Words."""\n# More words.\nx = 1  # one', "x = 2"]
    for number, text in enumerate(scripts):
        (tmp_path / f"{number}.py").write_text(text)
    plain, commented, changed = (code_digest(tmp_path / f"{number}.py") for number in range(3))
    assert plain == commented != changed


class Bare(ast.NodeTransformer):
    def visit_Expr(self, node):
        return None if isinstance(node.value, ast.Constant) else node

    def visit_If(self, node):
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)


def test_the_digest_loses_no_text_and_no_import_that_pythons_parser_finds():
    for path in (each for each in code_files() if each.suffix == ".py"):
        source = path.read_text(encoding="utf-8")
        code, nodes = bare_code(source), list(ast.walk(Bare().visit(ast.parse(source))))
        imported, words = set(imports(code)), "".join(code.split())
        lines = source.encode().splitlines()
        for node in nodes:
            if isinstance(node, ast.Import | ast.ImportFrom):
                start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                assert {start + each.name for each in node.names} <= imported, path
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                text = lines[node.lineno - 1][node.col_offset : node.end_col_offset].decode()
                assert node.lineno < node.end_lineno or "".join(text.split()) in words, path
                assert node.value.count("\n") < 3 or node.value.split()[-1] in code, path


def test_the_digest_follows_the_templates_that_a_module_reads(tmp_path):
    digests = []
    for colour in ("red", "blue"):
        (folder := tmp_path / colour).mkdir()
        (folder / "page.css").write_text(colour)
        (folder / "page.py").write_text("import jinja2")
        (folder / "other.py").write_text("import json")
        digests.append([code_digest(folder / name) for name in ("page.py", "other.py")])
    assert [red == blue for red, blue in zip(*digests, strict=True)] == [False, True]


@pytest.mark.parametrize(
    ("library", "rerun", "spared"),
    [
        ("numpy", "fit_rates", ""),
        ("matplotlib", "draw_figures", "sweep_block"),
        ("PyCO2SYS", "trace_acidification", "fit_rates"),
        ("glmm", "resample_rates", "compute_dhw"),
        ("netCDF4", "extract_sst", "fit_rates"),
    ],
)
def test_a_librarys_version_reruns_the_steps_that_import_it(monkeypatch, library, rerun, spared):
    scripts = {name: STEPS[name].script for name in (rerun, spared) if name}
    before = {name: code_digest(script) for name, script in scripts.items()}
    monkeypatch.setitem(library_versions(), library, "another")
    assert [name for name in scripts if code_digest(scripts[name]) != before[name]] == [rerun]
