from coralcast.pipeline.summary import summarise


def test_many_populations_and_warnings_are_cut_short(tmp_path):
    tables = tmp_path / "tables"
    tables.mkdir()
    rates = "".join(f"'=A,{site},normal,1.23456,,,fitted\n" for site in range(20))
    (tables / "lambda.csv").write_text(f"group,site,environment,lambda,lower,upper,basis\n{rates}")
    notes = "".join(f"rates,B,7,,warning,{check},Mind {check}.\n" for check in "aabcd")
    (tables / "notes.csv").write_text(
        f"stage,group,site,environment,severity,check,message\n{notes}"
        "rates,,,,info,lesser,Not shown.\ncensus,,,,warning,open_doubts,A CHECK is open.\n"
    )
    lines = summarise(tmp_path / "report.html").splitlines()
    assert lines[1] == "  =A at site 0  normal 1.235"
    assert lines[9].startswith("  and 12 more")
    assert lines[10:] == [
        "6 warnings: open_doubts (1), a (2), b (1), c (1), d (1)",
        "  A CHECK is open.",
        "  B at site 7: Mind a.",
        "  B at site 7: Mind b.",
        f"Report: {tmp_path / 'report.html'}",
    ]
