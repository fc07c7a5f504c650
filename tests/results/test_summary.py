from coralcast.results.summary import summarise

LAMBDA = "environment,lambda,lower,upper,basis,lower_surveyed,upper_surveyed"


def test_many_populations_and_warnings_are_cut_short(tmp_path):
    tables = tmp_path / "tables"
    tables.mkdir()
    rates = "".join(f"'=A,{site},normal,1.23456,,,fitted,,\n" for site in range(20))
    (tables / "lambda.csv").write_text(f"group,site,{LAMBDA}\n{rates}")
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


def test_chances_and_paired_differences_come_before_lambda(tmp_path):
    files = {
        "lambda": f"group,{LAMBDA}\nA,normal,1,0.8,1.2,fitted,0.9,1.1",
        "risk": "group,scenario,year\nall,hot,2049\nall,hot,2050",
        "collapse": "group,scenario,probability,decline,horizon\nA,cool,1,1,\n"
        "all,cool,0.004,0.4,2030\nall,hot,0.996,1,",
        "scenario_differences": "group,scenario,reference,difference,lower,upper\n"
        "all,hot,cool,-0.1,-0.2,0.01",
    }
    (tmp_path / "tables").mkdir()
    for name, text in files.items():
        (tmp_path / f"tables/{name}.csv").write_text(text)
    assert summarise(tmp_path / "report.html").splitlines()[:7] == [
        "By 2050, for all groups together:",
        "  cool  chance of decline 40%, of collapse under 1%; the band tells nothing beyond 2030",
        "  hot   chance of decline 100%, of collapse over 99%",
        "Paired difference in λₛ from cool, with its 95% interval:",
        "  hot  -0.100 (-0.200 to +0.010)",
        "λ a year, with its 95% interval (in the long run) and [for the surveyed years]:",
        "  A  normal 1.000 (0.800 to 1.200) [0.900 to 1.100]",
    ]
