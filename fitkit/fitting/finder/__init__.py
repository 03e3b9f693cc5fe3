"""The function finder: a search among sums of transforms of the x."""

from fitkit.fitting.finder.finding import find

__all__ = ["find"]
