import runpy

import numpy as np
import pytest

from datasets import ROOT


def test_the_presidents_gaps_are_filled(capsys):
    """The expected values are an AR(1)'s closed forms, at the estimates that R gives."""
    found = runpy.run_path(str(ROOT / "examples" / "presidents.py"))
    y, filled = found["approval"], found["everything"]
    phi, mean, sigma = 0.82415, 56.1504, 85.4686**0.5
    between = mean + phi * (y[29] + y[31] - 2 * mean) / (1 + phi**2)
    assert np.isnan(y[[0, 30]]).all()
    assert filled.mean[[0, 30]] == pytest.approx([mean + phi * (y[1] - mean), between], abs=0.01)
    assert filled.se[[0, 30]] == pytest.approx([sigma, sigma / np.hypot(1, phi)], abs=0.01)
    assert capsys.readouterr().out.count("+-") == 2 * 6


def test_the_survey_sharpens_the_estimates_as_much_as_it_claims(capsys):
    errors = runpy.run_path(str(ROOT / "examples" / "survey.py"))["errors"]
    for actual, claimed in errors.values():
        assert actual == pytest.approx(claimed, rel=0.1)
    assert errors["with the survey"][0] < 0.8 * errors["published figures alone"][0]
    assert "with the survey" in capsys.readouterr().out
