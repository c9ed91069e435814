"""Environmental contours as Voronoi cells, in any dimension: built, checked and repaired.

The names in `__init__.pyi` are the public interface; the submodules are not. Each loads on first
use, so that importing the package, and the command line's help, stay quick.
"""

import lazy_loader as _lazy_loader

from voronoicontour.version import __version__ as __version__

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
