import pytest

import fitkit


@pytest.fixture(scope="module")
def rate(tmp_path_factory):
    fit = fitkit.fit({"year": [2000, 2001, 2002, 2003], "y": [1, 3, 3, 5]}, template="linear")
    fitkit.save_rate(fit.to_rate(), path := tmp_path_factory.mktemp("rates") / "y.json")
    return path


def test_predict_gives_the_textbook_interval(cli, rate):
    ran = cli("predict", rate, "--at", "year=2003:2004", "--json")
    # Slope 1.2, s² = 0.4, Sxx = 5, and t = 4.302653 on 2 degrees of freedom.
    s = (0.4 * (1 + 1 / 4 + 2.5**2 / 5)) ** 0.5
    expected = {"year": 2004, "mean": 6, "s": s, "upper": 6 + 4.302653 * s}
    assert {key: ran.json[1][key] for key in expected} == pytest.approx(expected)
    assert "1 of 2 points lie outside the fitted range" in ran.err


@pytest.mark.parametrize(
    ("at", "cause"),
    [
        ("year", "COLUMN=VALUES"),
        ("year=soon", "not a number"),
        ("year=2010:2000", "must rise"),
        ("hdi=0.9", "uses year, and not hdi"),
        ("year=0:1e9", "more than 1,000,000 points"),
    ],
)
def test_predict_names_a_mistake(cli, rate, at, cause):
    ran = cli("predict", rate, "--at", at)
    assert ran.code == 2
    assert cause in ran.err


def test_export_takes_a_folder_and_never_overwrites_a_rate(cli, rate):
    assert cli("export", rate.parent, "--to", "python").out == fitkit.export(rate, "python")
    before = rate.read_bytes()
    assert cli("export", rate, "--to", "csv", "--out", rate).code == 2
    assert rate.read_bytes() == before
