"""Tables 1 to 9 and Figure 4 of van Zyl's paper on least absolute deviation regression."""

from functools import cache, partial

from comparison import Figure, compare, figures, moments, publish, table

from skstable import KogonWilliams, Koutrouvelis, LADRegression
from skstable.model_selection import simulation_study

# Koutrouvelis' number of points at the true alpha, for n up to 200 and for n = 800.
KNOWN_K = {1.9: (9, 9), 1.5: (11, 11), 1.3: (22, 16), 1.1: (24, 18), 0.9: (28, 22), 0.7: (30, 24)}


@cache
def study(n, beta, alpha, count):
    methods = {
        "LAD": LADRegression(),
        "Kogon-Williams": KogonWilliams(),
        "upper grid": KogonWilliams(t_min=0.5),
        "known K": Koutrouvelis(n_points=KNOWN_K[alpha][n > 200], weighted=False, max_iter=1),
        "Koutrouvelis": Koutrouvelis(),
    }
    return simulation_study(
        methods,
        alpha=alpha,
        beta=beta,
        n_samples=n,
        n_replications=count,
        clip=False,
        random_state=0,
    )


def van_zyl(count):
    found = []
    for row in figures("van_zyl.csv"):
        method, parameter = row["method"], row["parameter"]
        cell = study(int(row["n"]), float(row["beta"]), float(row["alpha"]), count)
        for name, ours in moments(cell.where(estimator=method, parameter=parameter), count).items():
            # These two columns are copies: of the tables for alpha, and of Kogon-Williams.
            if (parameter, name) == ("scale", "mse") and method in ("Koutrouvelis", "known K"):
                continue
            label = f"Table {row['table']}, {name} at {row['alpha']}"
            found.append(Figure(f"{method}, {parameter}", label, row[name], *ours, count / 10_000))
    return compare(found)


def van_zyl_points(count):
    """Figure 4: the mean estimate of an alpha of 1.3, against the number of points."""
    makers = {
        "Koutrouvelis, unweighted": partial(Koutrouvelis, weighted=False, max_iter=1),
        "Koutrouvelis, our weights": Koutrouvelis,
        "LAD": partial(LADRegression, t_max=1.0),
    }
    sizes, rows = (10, 16, 22, 28, 34, 40), []
    for name, make in makers.items():
        methods = {str(k): make(n_points=k) for k in sizes}
        found = simulation_study(
            methods, alpha=1.3, n_samples=200, n_replications=count, clip=False, random_state=0
        )
        rows.append(
            [name, *(f"{1.3 + bias:.2f}" for bias in found.where(parameter="alpha")["bias"])]
        )
    return table(["points", *map(str, sizes)], rows)


if __name__ == "__main__":
    publish(van_zyl, van_zyl_points, full=10_000, quick=30)
