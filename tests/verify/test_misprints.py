"""Wrong formulas from published notes are refuted, and the right ones beside them proved."""

import pytest
import sympy as sp

from armakit import verify
from armakit.verify._checker import Equal, check
from armakit.verify._claims import forms, kernel, process, starts
from armakit.verify._process import Process


def assert_tells_apart(*, right, wrong):
    assert check(right).outcome == "proved"
    assert check(wrong).outcome == "refuted"


def omega_recursion(cov, order, shift):
    model = Process(order)
    psi = model.expressions(model.psi(cov.rows + 1))
    for i in range(1, cov.rows):
        for j in range(1, cov.rows):
            yield Equal(cov[i, j], cov[i - 1, j - 1] - psi[i - shift] * psi[j - shift])


@pytest.mark.parametrize("order", [(1, 0, 1), (2, 0, 0), (3, 0, 2)])
def test_omega_recursion_with_weights_one_lag_late(order):
    cov = verify.form(order, "akaike").cov
    assert_tells_apart(right=omega_recursion(cov, order, 1), wrong=omega_recursion(cov, order, 0))


@pytest.mark.parametrize("shift", [0, 1])
def test_omega_recursion_used_for_the_lag_block(shift):
    cov = verify.form((2, 0, 0), "hamilton", nlags=1).cov
    gamma = process.autocovariances(Process((2, 0, 0)), 3)
    toeplitz = sp.Matrix(3, 3, lambda i, j: gamma[abs(i - j)])
    assert_tells_apart(right=[Equal(cov, toeplitz)], wrong=omega_recursion(cov, (2, 0, 0), shift))


def test_arma11_first_gain_with_its_elements_misplaced():
    derived, theta = verify.arma11(), sp.Symbol("theta")
    (t,) = (symbol for symbol in derived.symbols if symbol.name == "t")
    gain = derived.gain.subs(t, 1).xreplace({sp.Eq(theta**2, 1): False})
    second = theta / (1 + derived.v0)
    assert_tells_apart(
        right=[Equal(gain, sp.Matrix([1, second]))], wrong=[Equal(gain, sp.Matrix([second, 0]))]
    )


@pytest.mark.parametrize("name", ["hamilton", "harvey"])
@pytest.mark.parametrize("size", [1, 2, 3])
def test_state_driven_by_the_earlier_shock(name, size):
    assert_tells_apart(
        right=forms.state_equation(name, size, shock=1),
        wrong=forms.state_equation(name, size, shock=0),
    )


def test_roots_of_the_polynomial_with_the_other_sign():
    roots = [(2 + sign * 2 * sp.sqrt(3) * sp.I) / 3 for sign in (1, -1)]
    assert_tells_apart(
        right=process.has_roots([0.75, -0.5625], roots),
        wrong=process.has_roots([0.75, 0.5625], roots),
    )


def test_the_identity_as_diffuse_covariance():
    order, seasonal = (1, 0, 0), (0, 1, 1, 2)
    diffuse = verify.form(order, "akaike", seasonal_order=seasonal).diffuse_cov
    assert_tells_apart(
        right=starts.likelihood_of_differences(order, seasonal, diffuse),
        wrong=starts.likelihood_of_differences(order, seasonal, sp.ImmutableMatrix(sp.eye(3))),
    )


def test_chandrasekhar_recursion_with_the_wrong_sign():
    k = sp.Function("v")(1) / sp.Function("u")(0)
    assert_tells_apart(right=kernel.chandrasekhar_step(k), wrong=kernel.chandrasekhar_step(-k))


def test_the_general_omega_proof_does_not_pass_the_late_weights():
    assert check(process.omega_recursion(shift=1)).outcome == "proved"
    assert check(process.omega_recursion(shift=0)).outcome != "proved"
