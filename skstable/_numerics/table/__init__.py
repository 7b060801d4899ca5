"""The density table, which gives any stable law with two derivatives in microseconds.

`_layout` defines it, `_builder` computes it, and `_quotients` reads its splines. `_checked` gives
users the values whose error is within bounds. For fits, `_reader`, `_quantiles` and `_fallback`
give densities and tails, and `_law_batch` adds scale and location in the variables of
`_coordinates`. `_log_terms` is the form in which any law gives its derivatives at each observation.
"""
