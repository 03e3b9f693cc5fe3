"""What the user says about a file, where it cannot be told from the file itself."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Options for reading a table. Whatever is left unset is worked out from the file.

    sheet: the name or the number (from 1) of a workbook's sheet or of a file in a zip archive.
    separator: one character, or "tab", "space", "comma" or "semicolon".
    decimal: the decimal mark, "." or ",".
    encoding: a name that Python knows, such as "cp1250".
    header: the line that holds the column names, from 1; 0 if there is none.
    where: conditions that a row must all meet, such as "country=ESP" and "year>=1998".
    """

    sheet: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    where: tuple[str, ...] = ()
