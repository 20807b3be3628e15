"""Fit Box and Jenkins's airline model to the air passengers series, and forecast a year."""

from pathlib import Path

import numpy as np

import armakit as ak

path = Path(__file__).parent.parent / "data" / "airpassengers.csv"
passengers = np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)

fit = ak.fit(np.log(passengers), order=(0, 1, 1), seasonal_order=(0, 1, 1, 12))
print(f"Log airline passengers, 1949 to 1960\n\n{fit}")

forecast = fit.forecast(12)
print(f"\nForecast of the logarithm\n\n{forecast}")

print("\nIn thousands of passengers\n\nmonth    median  95% interval")
lower, upper = np.exp(forecast.interval(0.95))
for month, median in enumerate(np.exp(forecast.mean)):
    print(f"1961-{month + 1:02}  {median:6.0f}  {lower[month]:5.0f} to {upper[month]:.0f}")
