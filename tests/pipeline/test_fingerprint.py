from coralcast.pipeline.fingerprint import code_digest


def test_the_digest_follows_code_and_ignores_comments_and_docstrings(tmp_path):
    scripts = ["x = 1", '"""Words."""\n# More words.\nx = (1)', "x = 2"]
    for number, text in enumerate(scripts):
        (tmp_path / f"{number}.py").write_text(text)
    plain, commented, changed = (code_digest(tmp_path / f"{number}.py") for number in range(3))
    assert plain == commented != changed
