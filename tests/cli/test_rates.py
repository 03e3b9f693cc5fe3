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
        ("hdi=0.9", "needs values of year; it was given hdi"),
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


def test_predict_never_overwrites_its_rate(cli, rate):
    before = rate.read_bytes()
    assert cli("predict", rate, "--at", "year=2001", "--out", rate).code == 2
    assert rate.read_bytes() == before


def test_predict_takes_names_as_fit_does_and_a_product_as_a_whole(cli, tmp_path):
    table = {"Índice": [1, 2, 3, 4], "gdi": [1, 1, 2, 2], "y": [3, 5, 13, 17]}
    fit = fitkit.fit(table, x="indice*gdi", template="linear")
    fitkit.save_rate(fit, path := tmp_path / "y.json")
    (row,) = cli("predict", path, "--at", "indice=2", "--at", "GDI=2", "--json").json
    assert (row["indice"], row["GDI"], row["mean"]) == pytest.approx((2, 2, 9))
    (row,) = cli("predict", path, "--at", "indice*gdi=4", "--json").json
    assert (row["indice*gdi"], row["mean"]) == pytest.approx((4, 9))
    assert fit.predict({"indice": 2, "gdi": 2}) == pytest.approx(9)
    assert "and not z" in cli("predict", path, "--at", "x=4", "--at", "z=1").err


def test_a_column_called_x_is_not_taken_for_the_product_that_it_is_part_of():
    table = {"x": [1, 2, 3, 4], "z": [1, 1, 2, 2], "y": [3, 5, 13, 16]}
    with pytest.raises(fitkit.FitkitError, match="needs values of x, z"):
        fitkit.predict(fitkit.fit(table, x="x*z", template="linear"), {"x": [2]})
