import runpy

from datasets import ROOT


def test_the_demo_prints_the_airline_fit_and_forecast(capsys):
    runpy.run_path(str(ROOT / "examples" / "airline.py"))
    printed = capsys.readouterr().out
    for figure in ("-0.4018", "-0.5569", "244.696", "6.11019", "0.03672", "1961-12"):
        assert figure in printed
