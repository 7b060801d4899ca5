"""Solvers that know no law.

`_newton` maximises many small problems inside bounds, `_matching` matches moments, and `_sandwich`
gives their covariances. `_panels` interpolates a costly function, and `_inversion` inverts one.
"""
