"""What is printed is what was derived."""

import re

import pytest
import sympy as sp
from sympy.parsing.sympy_parser import implicit_multiplication, parse_expr, standard_transformations

from armakit import verify
from armakit.verify import _printing
from armakit.verify._general import kalman
from armakit.verify._quotients import tidy

phi, theta = sp.symbols("phi1 theta")
t = sp.Symbol("t", integer=True)


@pytest.mark.parametrize(
    ("value", "text", "latex"),
    [
        (
            tidy((phi + theta) ** 2 / (phi - 1) / (-1 - phi)),
            "(φ₁ + θ)²/(1 - φ₁²)",
            r"\frac{\left(\phi_{1} + \theta \right)^{2}}{1 - \phi_{1}^{2}}",
        ),
        (-phi / (2 * theta), "-φ₁/(2 θ)", r"-\frac{\phi_{1}}{2 \theta}"),
        ((-theta) ** (t - 1), "(-θ)^(t-1)", r"\left(-\theta \right)^{t-1}"),
        (sp.Symbol("lambda_2") * sp.Symbol("b"), "λ₂ b", r"\lambda_{2} b"),
        (sp.Rational(-3, 4), "-3/4", r"-\frac{3}{4}"),
        (sp.Integer(10**5000), "1" + "0" * 5000, "1" + "0" * 5000),
        (
            sp.Matrix([[1, theta]]),
            "[1  θ]",
            r"\left[\begin{array}{cc} 1 & \theta \end{array}\right]",
        ),
    ],
    ids=range(7),
)
def test_formulas(value, text, latex):
    assert _printing.text(value) == text
    assert _printing.latex(value) == latex


def read_back(latex):
    source = re.sub(r"\\(phi|theta)_\{(\d)\}", r"\1\2 ", latex)
    for old, new in [(r"\left", ""), (r"\right", ""), (r"\frac", ""), ("}{", ")/("), ("^", "**")]:
        source = source.replace(old, new)
    source = source.replace("{", "(").replace("}", ")")
    return parse_expr(source, transformations=(*standard_transformations, implicit_multiplication))


@pytest.mark.parametrize(
    "derived",
    [
        lambda: verify.form((2, 0, 1), "harvey"),
        lambda: verify.form((1, 1, 1), "hamilton", ar=[phi / 3]),
        lambda: verify.similarity((2, 0, 1), "akaike", "hamilton"),
    ],
)
def test_latex_reads_back_as_the_same_formula(derived):
    for result in derived().results.values():
        for entry in result if result.is_Matrix else [result]:
            assert sp.cancel(read_back(_printing.latex(entry)) - entry) == 0


@pytest.mark.parametrize(
    "derive",
    [verify.arma11, verify.ar2, verify.arima111, kalman, lambda: verify.form((1, 1, 1), "akaike")],
)
def test_latex_is_ascii_and_balanced(derive):
    latex = derive().latex()
    assert latex.isascii()
    for opening, closing in [
        ("{", "}"),
        (r"\left", r"\right"),
        (r"\[", r"\]"),
        (r"\begin", r"\end"),
    ]:
        assert latex.count(opening) == latex.count(closing)
    assert not re.search(r"[\\${}]", str(derive()))
