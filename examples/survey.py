"""Measure an autoregression together with a survey of what people expect of it.

Inflation is published with error, and a survey asks, also with error, for its average over
the next four quarters. The extended akaike form has those expectations in its state, so each
series is just a row of the observation matrix. The data are simulated.
"""

import numpy as np

import armakit as ak

inflation = ak.ARIMA(ar=[1.1, -0.25], sigma2=0.25, mean=2.0)

# The state: last quarter, this quarter, and the expectations of the next four.
block = inflation.state_space("akaike", nlags=1, horizon=4)
published = [0, 1, 0, 0, 0, 0]
survey = [0, 0, 0.25, 0.25, 0.25, 0.25]
model = ak.combine([block], [published, survey], observation_cov=np.diag([0.8, 0.15]) ** 2)

# Simulate without the state-space form: respondents know the process and its past.
rng = np.random.default_rng(0)
truth = inflation.simulate(402, rng=rng)
expected = [inflation.forecast(truth[:t], 4).mean.mean() for t in range(3, len(truth) + 1)]
truth = truth[2:]
data = np.column_stack([truth, expected]) + rng.normal(0, [0.8, 0.15], (len(truth), 2))
data[1::2, 1] = np.nan  # the survey is taken every other quarter

without_survey = data.copy()
without_survey[:, 1] = np.nan

print("Errors in estimating true inflation   root mean square   as the model expects")
errors = {}
for name, y in {"published figures alone": without_survey, "with the survey": data}.items():
    states = model.smooth(y).states
    actual = np.sqrt(np.mean((states.mean[:, 1] - truth) ** 2))
    claimed = np.sqrt(np.mean(states.cov[:, 1, 1]))
    errors[name] = actual, claimed
    print(f"{name:36}  {actual:16.3f}   {claimed:20.3f}")
