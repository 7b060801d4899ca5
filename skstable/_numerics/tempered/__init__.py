"""The tempered stable law.

`_cumulant` has its cumulant function, `_descent` the exact integrals and `_values` what follows
from them. `_for_fits` is a faster rule, with derivatives. `_complex` makes their arithmetic fast.
"""
