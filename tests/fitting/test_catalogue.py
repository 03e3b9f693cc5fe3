"""The shipped templates, users' template files, `fitkit templates` and the manual's page."""

from math import pi, sqrt
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import fitkit
from fitkit.fitting.catalogue import catalogue, get_template
from fitkit.fitting.template import template_from_formula
from fitkit.formula import evaluate
from fitkit.report.catalogue import catalogue_files

DOCS = Path(__file__).parents[2] / "docs"
LAWS = """gompertz makeham kannisto beard perks weibull siler thiele heligman-pollard hadwiger
hadwiger-mixture gamma beta peristera-kostaki rogers-castro-7 rogers-castro-9 rogers-castro-11
rogers-castro-13 gompertz-growth richards"""
OWN = """\
[bell-K]
formula = "a"
term = "b/(1 + ((x - mu)/w)^2)"
parameters = { mu = "centre", w = "width" }
use = "Campanas, más anchas que las de Gauss."
"""


def curve(name, x, **parameters):
    return evaluate(get_template(name).expression, {"x": x, **parameters})


@pytest.mark.parametrize("name", LAWS.split())
def test_each_law_has_a_use_and_a_source(name):
    assert catalogue()[name].use
    assert catalogue()[name].source


@pytest.mark.parametrize("size", [7, 9, 11, 13])
def test_a_rogers_castro_schedule_has_the_parameters_that_its_name_counts(size):
    assert get_template(f"rogers-castro-{size}").size == size


def test_the_laws_are_the_densities_and_hazards_that_they_are_named_for():
    x = np.arange(15.0, 50)
    density = stats.invgauss(mu=29 / (2 * 3.5**2 * 29), scale=2 * 3.5**2 * 29).pdf(x)
    assert curve("hadwiger", x, a=1 / sqrt(pi), b=3.5, c=29) == pytest.approx(density)
    law = stats.gamma(7, loc=27 - 6 * 2.3, scale=2.3)
    assert curve("gamma", x, a=law.pdf(27), k=6, m=27, c=2.3) == pytest.approx(law.pdf(x))
    law = stats.beta(3.5, 4.8, loc=14, scale=36)
    assert curve("beta", x, a=law.pdf(32), first=14, last=50, p=2.5, r=3.8) == pytest.approx(
        law.pdf(x)
    )
    law = stats.weibull_min(7, scale=80)
    assert curve("weibull", x, a=7 / 80**7, b=6) == pytest.approx(law.pdf(x) / law.sf(x))
    law = stats.gompertz(3e-5 / 0.1, scale=10)
    assert curve("gompertz", x, a=3e-5, b=0.1) == pytest.approx(law.pdf(x) / law.sf(x))


@pytest.mark.parametrize(
    ("formula", "linear"),
    [
        ("a + b*x + c*cos(mu*x)", ("a", "b", "c")),
        ("a*(1 - exp(-b*x))", ("a",)),
        ("(a + b*x)/(1 + c*x)", ("a", "b")),
        ("a*b*x", ("a",)),
        ("where(x < k, a, b*x)", ("a", "b")),
        ("exp(a + b*x)", ()),
    ],
)
def test_a_formulas_linear_parameters_are_found(formula, linear):
    assert template_from_formula(formula, ["x"]).linear == linear


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("Heligman–Pollard", "heligman-pollard"),
        ("Rogers Castro 9", "rogers-castro-9"),
        ("GAUSSIAN_7", "gaussian-7"),
    ],
)
def test_a_name_may_be_typed_as_it_is_printed(typed, name):
    assert get_template(typed).name == name


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gomperts", "Did you mean gompertz"),
        ("gaussian", "say how many terms"),
        ("gaussian-21", "from 1 to 20"),
        ("piecewise:linear", "name two templates"),
        ("missing.toml", "cannot be read"),
    ],
)
def test_an_unknown_template_is_refused_with_a_hint(name, message):
    with pytest.raises(fitkit.FitkitError, match=message):
        get_template(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_users_file_is_fitted_as_windows_saves_it(tmp_path, encoding):
    (path := tmp_path / "my bells.toml").write_text(OWN, encoding, newline="\r\n")
    x = np.arange(60.0)
    y = 1 + 3 / (1 + ((x - 15) / 2) ** 2) + 2 / (1 + ((x - 40) / 5) ** 2)
    found = fitkit.fit({"x": x, "y": y}, template=f"{path}:bell-2")
    assert [p.value for p in found.parameters.values()] == pytest.approx([1, 3, 15, 2, 2, 40, 5])
    assert set(fitkit.templates(path).use) == {"Campanas, más anchas que las de Gauss."}


def test_the_environment_adds_a_folder_to_the_catalogue(tmp_path, monkeypatch):
    (tmp_path / "bells.toml").write_text(OWN, "utf-8")
    (tmp_path / "._bells.toml").write_bytes(b"\x00\x05\x16")
    monkeypatch.setenv("FITKIT_TEMPLATES", str(tmp_path))
    assert list(fitkit.templates("bells").name) == ["bell-1", "bell-2", "bell-3"]
    monkeypatch.setenv("FITKIT_TEMPLATES", str(tmp_path / "gone"))
    with pytest.raises(fitkit.DataError, match="FITKIT_TEMPLATES names it"):
        catalogue()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no template"),
        ('formula = "a*x"', "stands outside a template"),
        ("[t]\nformula = a*x", "not valid TOML"),
        ('[t]\nformula = "a*(x"', "[t]"),
        ('[t]\nformula = "a*age"', "does not use 'x'"),
        ('[t]\nformula = "a*x"\nfomula = "b"', "fomula: unknown key"),
        ('[t]\nformula = "a*x"\nparameters = { b = "rate" }', "no such parameter"),
        ('[t]\nformula = "exp(b*x)"\nparameters = { b = "speed" }', "parameters.b.kind"),
        ('[t]\nformula = "exp(b*x)"\nparameters = { b = { range = [2, 1] } }', "low below high"),
        ('[t]\nformula = "a"\nterm = "b*x^K"', "ends in -K"),
        ('[t]\npieces = ["linear", "t"]', "no template 't'"),
        ('[linear]\nformula = "a*x"', "is taken"),
        ("[t]\nformula = \"__import__('os')\"", "[t]"),
    ],
)
def test_a_faulty_file_exits_2_with_its_name_and_the_cause(cli, tmp_path, text, message):
    (path := tmp_path / "mine.toml").write_text(text)
    ran = cli("templates", path)
    assert (ran.code, ran.out) == (2, "")
    assert "mine.toml" in ran.err
    assert message in ran.err


def test_the_command_lists_every_template(cli):
    text, listed = cli("templates").out, cli("templates", "--json").json
    assert [entry["name"] for entry in listed] == list(catalogue())
    assert set(catalogue()) <= set(text.split())
    assert {entry["family"] for entry in cli("templates", "fertility", "--json").json} == {
        "fertility"
    }


def test_the_command_describes_one_template(cli):
    entry = cli("templates", "linear-cosine", "--json").json
    assert entry["formula"] == "a + b*x + c*cos(mu*x)"
    assert [p["kind"] for p in entry["parameters"].values()] == ["linear"] * 3 + ["frequency"]
    text = cli("templates", "makeham").out
    assert "Makeham (1860)" in text
    assert "searched from 0.005 to 0.5" in text


def test_the_manuals_page_is_current():
    files = catalogue_files()
    stale = [path for path, text in files.items() if (DOCS / path).read_text("utf-8") != text]
    assert stale == [], "run: python -m fitkit.report.catalogue docs"
    assert {f"catalogue/{path.name}" for path in (DOCS / "catalogue").iterdir()} < set(files)
    assert not any(
        "nan" in text.split('points="')[-1] for path, text in files.items() if "/" in path
    )
