import pytest

import fitkit
from fitkit.report.study_text import held_table, verdict


@pytest.fixture(scope="module")
def outcome():
    study = fitkit.load_study(fitkit.example("thesis-spain-age") / "study.toml")
    return fitkit.run(study.model_copy(update={"runs": 10, "until": 2021}))


def test_a_forecast_that_later_figures_refute_gets_no_good_verdict(outcome):
    # Immigration stays at its rate of 2002 here, while Spain's ended in 2009.
    said, is_good = verdict(outcome)
    assert "where 47." in said and "outside the interval" in said
    assert not is_good


def test_one_warning_names_the_worst_bounds_and_the_table_has_them_all(outcome):
    (said,) = [warning for warning in outcome.warnings if "bound" in warning]
    table = held_table(outcome).set_index("variable")
    counted = outcome.simulations["forecast"].bounded.set_index("variable")
    shares = 100 * counted["bounded"] / counted["values"]
    assert table.loc[shares.index, "forecast"].tolist() == pytest.approx(shares.tolist())
    assert shares.idxmax() in said and f"{len(table) - 3} more" in said
