"""Stock assessment for river herring and shad, on a general likelihood engine written in JAX.

The public names are listed in `__init__.pyi`. Each is imported when it is first used. All else is private.
"""

import os
import sys

import lazy_loader

from .runtime.forks import watch_for_forks

__version__ = "0.4.0"

# Float64 must be on before the user's next array is made, yet importing JAX here would slow `alosa --help`.
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

watch_for_forks()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
