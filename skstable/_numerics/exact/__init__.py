"""The exact stable law.

`_shape` holds the constants of one standard law, and `_one_law` picks a formula by region: `_ray`
for the body, `_power_tail` for the far tails and `_zolotarev` for light ones. `_functionals`,
`_shortfall`, `_fft` and `_sampling` give summaries, the Fourier route and draws.

For many laws, `_broadcasting` gives each its row of values, and `_routes` picks a route for each
value: the table, the quadratures of `_batched`, or the code for one law.

`_exponent` differentiates the inversion integrand, `_contours` integrates it, and
`_second_derivatives` gives those of the log density, the cdf and the quantile. `_differences` has
the gradients that are left.

`_interface` and `_moments_and_risk` are the abstract classes of all laws, and `_parameters` the
order of a stable law's four.
"""
