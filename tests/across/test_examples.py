"""The examples run and say what they claim; the studies and papers run in their quick mode."""

import runpy
import sys
import warnings

import pytest
from support import ROOT

from skstable import StableFitWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*non-interactive")
SCRIPTS = {
    "quickstart.py": "The 95% interval is 324 to 536",
    "first_fit.py": "MaximumLikelihood: Stable law",
    "power_law_tail.py": "index 1.",
    "far_tail.py": "100-year flow",
    "far_claims.py": "TailRegressor: exceeded by",
    "studies/far_regression.py": "varying tail index",
    "studies/dependent_tails.py": "largest share",
    "laws_of_a_table.py": "is best, and is tied with",
    "studies/law_choice.py": "false alarms",
    "studies/fair_laws.py": "tails pass",
    "studies/scalers.py": "worst loss",
    "studies/far_tails.py": "within a factor of 2",
    "studies/tempered_columns.py": "fits that converge",
    "studies/power_laws.py": "true power law",
    "compare_methods.py": "TrigonometricMoments",
    "tune_on_sp500.py": "IndirectInference(n_quantiles=",
    "rolling_tail_index.py": "2008-12-31: alpha 1.4",
    "case_study_sp500.py": "The stable law is rejected",
    "long_table.py": "on new customers: 9",
    "tuned_pipeline.py": "'noise__scale': 0.01",
    "studies/tuned_estimates.py": "searches agree",
    "panel_features.py": "2018-12-31  sp500",
    "stream.py": "from SQL: alpha 1.5",
    "regression.py": "80% intervals hold",
    "studies/stable_errors.py": "regression_nasdaq",
    "risk_forecast.py": "Kupiec p-value",
    "studies/real_returns.py": "pinball loss over",
    "joint_law.py": "rows flagged",
    "studies/joint_laws.py": "covers alpha",
    "studies/risk.py": "garch_coverage",
    "income_usa_china.py": "China 2010",
    "papers/van_zyl.py": "Table 9",
    "papers/jammalamadaka_tian.py": "Table 3, rao",
    "papers/csentes.py": "Table 7",
    "papers/sengupta_roy.py": "linnik",
    "papers/tian.py": "sd of sigma",
    "studies/choosing.py": "2% outliers",
    "studies/calibration.py": "rejects t(3)",
    "studies/coverage.py": "unwarned misses",
    "studies/routes.py": "beyond tolerance",
    "studies/tempered_routes.py": "inverse Gaussian law",
    "clipped_signal.py": "with its limits: alpha 1.5",
    "studies/censoring.py": "below the truth",
    "regression_table.py": "90% intervals hold",
    "studies/real_tables.py": "covers or warns",
    "studies/real_signals.py": "block_sum_errors",
    "network_tails.py": "gradient noise",
    "studies/maximum.py": "below the truth",
    "studies/income_surveys.py": "income_errors",
}


@pytest.fixture
def run(monkeypatch, tmp_path):
    def run_script(name):
        path = ROOT / "examples" / name
        monkeypatch.chdir(tmp_path)
        monkeypatch.syspath_prepend(path.parent)
        monkeypatch.setattr(sys, "argv", [name, "--quick"])
        return runpy.run_path(str(path), run_name="__main__")

    return run_script


# These examples show a law that fails the check of its tails, and explain its warning.
SHOW_A_WRONG_TAIL = {"risk_forecast.py", "joint_law.py", "clipped_signal.py"}
GALLERY = [name for name in SCRIPTS if "/" not in name]


@pytest.mark.parametrize("name", GALLERY)
def test_gallery(run, capsys, name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", StableFitWarning)
        run(name)
    assert SCRIPTS[name] in capsys.readouterr().out
    about_tails = ["tail is far heavier than the data" in str(item.message) for item in caught]
    assert about_tails == [True] * (name in SHOW_A_WRONG_TAIL), [item.message for item in caught]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in SCRIPTS if name not in GALLERY])
def test_study(run, capsys, name):
    run(name)
    assert SCRIPTS[name] in capsys.readouterr().out


def test_tail_features_beat_mean_and_variance(run, capsys):
    run("classify_signals.py")
    plain, tails = (float(line.split()[-1][:-1]) for line in capsys.readouterr().out.splitlines())
    assert tails > 90 > 60 > plain
