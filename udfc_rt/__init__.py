"""Real-time unstable delayed feedback control.

`__init__.pyi` lists the public names. Each is imported on first use, because numba and Matplotlib
load slowly. The modules below this one are internal.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
