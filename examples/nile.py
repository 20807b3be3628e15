"""Estimate the local level model of the Nile's annual flow at Aswan, and smooth the level."""

from pathlib import Path

import numpy as np

import armakit as ak

path = Path(__file__).parent.parent / "data" / "nile.csv"
flow = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)


def local_level(variances: np.ndarray) -> ak.StateSpace:
    """A random walk from an unknown start, observed with noise."""
    noise, level = variances
    return ak.StateSpace(
        transition=1, observation=1, transition_cov=level, observation_cov=noise, diffuse_cov=1
    )


fit = ak.fit_state_space(local_level, flow, start=[1, 1], bounds=[(0, None), (0, None)])
print("Flow of the Nile, 1871 to 1970\n")
for name, value, se in zip(("noise", "level"), fit.params, fit.se, strict=True):
    print(f"{name} variance  {value:8.1f}  (se {se:.0f})")
print(f"log-likelihood  {fit.loglike:8.3f}")
print(f"steady gain     {fit.model.steady_state().gain[0]:8.3f}")

level = fit.model.smooth(flow).states
print("\nyear  flow  smoothed level  se")
for t in range(0, len(flow), 9):
    print(f"{1871 + t}  {flow[t]:4.0f}  {level.mean[t, 0]:14.0f}  {level.se[t, 0]:.0f}")

print(f"\nForecast from 1971\n\n{fit.model.forecast(flow, 3)}")
