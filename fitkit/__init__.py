"""Fit demographic rates without starting values, and forecast populations from them.

The public names are those that __init__.pyi lists. Each is imported when it is first used.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
