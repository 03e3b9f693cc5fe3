"""Countries by code or by name."""

import pycountry


def find_code(text: str) -> str | None:
    """The ISO three-letter code of a country, or None if there is no such country."""
    try:
        return str(pycountry.countries.lookup(text.strip()).alpha_3)
    except LookupError:
        return None


def country_name(code: str) -> str:
    """The short English name, or the code itself if it is not a country's."""
    country = pycountry.countries.get(alpha_3=code) if code else None
    return str(getattr(country, "common_name", country.name)) if country else code
