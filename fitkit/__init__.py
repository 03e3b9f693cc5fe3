"""Fit demographic rates without starting values, and forecast populations from them."""

__version__ = "0.1.0"
