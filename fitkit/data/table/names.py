"""Column names, matched whatever their case, spacing and accents."""

import unicodedata


def folded(name: str) -> str:
    """The letters and digits of a name, in lower case and without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if c.isalnum())
