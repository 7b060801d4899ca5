"""
Quickstart
==========

Four questions about one real column: the departure delays of 5,000 flights, in minutes.
"""

from skstable import GeneralizedPareto, MaximumLikelihood
from skstable.datasets import load_flight_delays
from skstable.model_selection import compare_laws

delays = load_flight_delays().data

# %%
# The index alpha of a stable law is 2 for normal data, and is lower the heavier the tails are.

fit = MaximumLikelihood().fit(delays)
print("1. Is the column heavy-tailed?")
print(
    f"   Yes. Alpha is {fit.alpha_:.2f} +- {fit.std_errors_[0]:.2f}, and would be 2 for normal "
    "data."
)

# %%
# Each law is scored on rows that it was not fitted to. A gap of over twice its error is real. The
# stable law puts the far tail much too high, as it does for most real columns.

laws = compare_laws(delays)
print("\n2. Which law fits it?")
print(f"   {'law':16}{'gap to the best':>17}{'1 in 1,000':>12}  check of the tails")
columns = (laws[name] for name in ("law", "gap", "gap_error", "q999", "tail_check"))
for law, gap, error, far, check in zip(*columns, strict=True):
    print(f"   {law:16}{gap:8.3f} +- {error:.3f}{far:12.0f}  {check}")
print(f"   {'the data':33}{laws['data_q999'][0]:12.0f}")

# %%
# For the rare values, fit only the tail.

tail = GeneralizedPareto().fit(delays)
print("\n3. How large do the rare values get?")
print(f"   One flight in 1,000 is over {tail.tail_isf(0.001):.0f} minutes late.")

# %%
# The flights are a sample from a whole year, so this answer can be checked.

low, high = tail.tail_isf_interval(0.001)
print("\n4. How sure is that?")
print(
    f"   The 95% interval is {low:.0f} to {high:.0f} minutes. Among all flights of 2013 it was 340."
)

# sphinx_gallery_thumbnail_path = "results/picture.png"
