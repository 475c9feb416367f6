"""The errors that beams meet in the field: imperfect elements, pointing errors, scatter and reflections.

The errors make the interference random. A design uses its mean, in closed form, and its quantiles, from fast
Monte Carlo trials. `pzbf verify` simulates the same model with separate code, so that it can catch a mistake.

- `error_model` and `reflections`: the statistical model, for open ground and for a city.
- `covariance`: the mean over the errors, as a matrix that a solver can constrain.
- `trials`: the fast Monte Carlo trials, which give a design its quantiles.
- `trial_budget`: how many trials each estimate gets.
- `transmitter` and `field_simulation`: the independent simulation that `pzbf verify` runs.
"""
