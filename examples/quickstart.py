"""
Quickstart
==========

Fit a stable law, tune a method, and use both in a pipeline. Then see if a real column is stable.
"""

from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

import skstable as sk
from skstable.datasets import load_flight_delays
from skstable.model_selection import compare_laws

# %%
# Here are 60 simulated signals of 2,000 values. Every other one is from a faulty machine, and has
# heavier tails. Alpha is 2 for normal data, and is lower the heavier the tails are.

law = sk.Stable(alpha=[1.5, 1.8] * 30, beta=0.3, scale=2, loc=1)
signals, is_faulty = law.rvs((2000, 60), random_state=0).T, [True, False] * 30

fit = sk.MaximumLikelihood().fit(signals[0])
print("1. Fit a law to one signal. The truth is 1.5, 0.3, 2 and 1.")
print(
    f"   alpha {fit.alpha_:.2f}, beta {fit.beta_:.2f}, scale {fit.scale_:.2f}, loc {fit.loc_:.2f}"
)

# %%
# The score is the log-likelihood of held-out values, so a search needs no target.

search = GridSearchCV(sk.KogonWilliams(), {"n_points": [3, 10, 30]}).fit(signals[0])
print(f"\n2. Tune a faster method.\n   GridSearchCV chooses {search.best_params_}.")

# %%
# This pipeline adds heavy-tailed noise, turns each signal into its four parameters, and classifies.

noise = sk.StableSampler(alpha=1.7, beta=0, scale=0.2, mode="noise", random_state=0)
features = sk.TailIndexFeatures(search.best_estimator_)
pipeline = make_pipeline(noise, features, LinearDiscriminantAnalysis())
accuracy = cross_val_score(pipeline, signals, is_faulty, cv=3).mean()
print(f"\n3. Use tails as features.\n   The pipeline tells {accuracy:.0%} of the machines apart.")

# %%
# Next come the real delays of 5,000 flights, in minutes. Each law is scored on rows that it was not
# fitted to, and a gap of over twice its error is real. The stable law puts the far tail much too
# high, as it does for most real columns.

delays = load_flight_delays().data
laws = compare_laws(delays)
print("\n4. Are real flight delays stable? No.")
print(f"   {'law':16}{'gap to the best':>17}{'1 in 1,000':>12}  check of the tails")
columns = (laws[key] for key in ("law", "gap", "gap_error", "q999", "tail_check"))
for name, gap, error, far, check in zip(*columns, strict=True):
    print(f"   {name:16}{gap:8.3f} +- {error:.3f}{far:12.0f}  {check}")
print(f"   {'the data':33}{laws['data_q999'][0]:12.0f}")

# %%
# For the rare values, fit only the tail. The flights are a sample from a whole year, so the answer
# can be checked.

tail = sk.GeneralizedPareto().fit(delays)
low, high = tail.tail_isf_interval(0.001)
print(f"\n5. Fit only the tail. One flight in 1,000 is {tail.tail_isf(0.001):.0f} minutes late.")
print(
    f"   The 95% interval is {low:.0f} to {high:.0f} minutes. Among all flights of 2013 it was 340."
)

# sphinx_gallery_thumbnail_path = "results/flights.png"
