"""How a rate is forecast: uncertainty that persists from one year to the next."""

from fitkit.documents import Record


class Outlook(Record):
    """The `forecast` entry of a rate file."""
