"""What a table holds, where its layout does not say and only the file's name does."""

from fitkit.data.publishers.cells import first_match
from fitkit.data.publishers.keys import plain

_WORDS = {
    r"natalidad|birth.?rate": "birth_rate",
    r"mortalidad(?!.infantil)|death.?rate": "death_rate",
    r"coyuntural.de.fecundidad|total.?fertility": "total_fertility",
    r"fecundidad|fertility.?rate": "fertility_rate",
    r"esperanza.de.vida|life.?expectancy": "life_expectancy",
    r"saldo.migratorio|net.?migra": "net_migrants",
    r"inmigra|immigra": "immigrants",
    r"emigra": "emigrants",
    r"nacimientos|births": "births",
    r"defunciones|deaths": "deaths",
    r"population.?midyear": "population_midyear",
    r"poblacion|population": "population",
}
# With these, a name such as population_density.csv is about something else.
_OTHER = r"densi|growth|crecimiento|share|percent|porcentaje|proporci|ratio\b|tasa|rate"
REMEDY = (
    "its layout does not say what the values are. Put that in its name: population, births, "
    "deaths, immigrants, emigrants, birth_rate, death_rate or fertility_rate"
)


def subject_of(file_name: str) -> str | None:
    name = plain(file_name)
    measure = first_match(name, _WORDS)
    is_rate = measure is not None and measure.endswith(("_rate", "_fertility"))
    return measure if is_rate or not first_match(name, {_OTHER: "other"}) else None
