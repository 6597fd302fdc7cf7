"""Learning a risk model from an investor's choices, by gradient descent through a quadratic program.

For each forecast r of the returns, the investor holds the portfolio x that solves

    maximise  r'x - x'Px   subject to  x >= 0,  sum(x) = 1.

Only the forecasts and the portfolios are seen. The loss is the squared distance of our portfolios from those, and
`smcp.backward` gives its gradient in P. We learn P = L L' through L, which keeps it semidefinite.
"""

import sys

import cvxpy as cp
import numpy as np

import smcp

n = 4
steps = 40
rate = 1.0
momentum = 0.7
rng = np.random.default_rng(0)

x = cp.Variable(n)
P = cp.Parameter((n, n), PSD=True)
r = cp.Parameter(n)
problem = cp.Problem(cp.Maximize(r @ x - cp.quad_form(x, P)), [x >= 0, cp.sum(x) == 1])


def portfolio(L: np.ndarray, forecast: np.ndarray) -> np.ndarray:
    P.value = L @ L.T
    r.value = forecast
    problem.solve(solver=smcp.CvxpySolver())
    return np.array(x.value)


truth = np.eye(n) + 0.3 * rng.normal(size=(n, n))
forecasts = 0.6 * rng.normal(size=(8, n))
choices = [portfolio(truth, forecast) for forecast in forecasts]

L = np.eye(n)
velocity = np.zeros((n, n))
losses = np.zeros(steps)
for step in range(steps):
    velocity *= momentum
    for forecast, choice in zip(forecasts, choices, strict=True):
        miss = portfolio(L, forecast) - choice
        losses[step] += miss @ miss / len(forecasts)
        x.gradient = 2 * miss / len(forecasts)
        smcp.backward(problem)
        velocity -= rate * 2 * np.asarray(P.gradient) @ L
    L = L + velocity

print(f"The loss falls from {losses[0]:.1e} to {losses[-1]:.1e} in {steps} steps")
assert losses[-1] < 1e-2 * losses[0]

# The model also predicts the choice for a forecast that it has not seen.
unseen = 0.6 * rng.normal(size=n)
assert np.allclose(portfolio(L, unseen), portfolio(truth, unseen), atol=0.02)

if "--plot" in sys.argv:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(6, 4), layout="constrained")
    axes.semilogy(losses)
    axes.set(xlabel="Step of gradient descent", ylabel="Loss")
    figure.savefig("learn_covariance.png")
