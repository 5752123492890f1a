"""Stock assessment for river herring and shad, on a general likelihood engine written in JAX.

The names in `__all__` are the public interface, with the module `figures`. The modules behind them are private.
"""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

# Float64 must be on before the user's next array is made, yet importing JAX here would slow `alosa --help`.
if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

if TYPE_CHECKING:
    from .advice.curve_comparison import compare_curves
    from .advice.expected_yield import expected_yield
    from .advice.reference_points import reference_points
    from .biology.equilibrium import equilibrium
    from .biology.life_history import LifeHistory
    from .engine.fit import fit
    from .engine.model import Model
    from .engine.notices import FitWarning
    from .engine.parameter import Parameter
    from .engine.profile import profile, surface
    from .engine.sample import sample
    from .estimation.spawner_recruit import fit_spawner_recruit
    from .files.admb.read import read_admb
    from .files.bundled import example
    from .files.errors import InputError
    from .workflow.admb_output import write_admb
    from .workflow.assess import assess
    from .workflow.catch_curve_study import catch_curve_study
    from .workflow.catch_curves import catch_curve
    from .workflow.check import check
    from .workflow.compare import compare
    from .workflow.compose import compose
    from .workflow.diagnose import diagnose
    from .workflow.meta import meta
    from .workflow.mse import mse
    from .workflow.project import project
    from .workflow.refpoints import passage, refpoints
    from .workflow.reporting import write_report
    from .workflow.river import load
    from .workflow.stocks import sr
    from .workflow.study import study

__all__ = [
    "FitWarning",
    "InputError",
    "LifeHistory",
    "Model",
    "Parameter",
    "assess",
    "catch_curve",
    "catch_curve_study",
    "check",
    "compare",
    "compare_curves",
    "compose",
    "diagnose",
    "equilibrium",
    "example",
    "expected_yield",
    "fit",
    "fit_spawner_recruit",
    "load",
    "meta",
    "mse",
    "passage",
    "profile",
    "project",
    "read_admb",
    "reference_points",
    "refpoints",
    "sample",
    "sr",
    "study",
    "surface",
    "write_admb",
    "write_report",
]

_HOMES = {
    "FitWarning": "engine.notices",
    "InputError": "files.errors",
    "LifeHistory": "biology.life_history",
    "Model": "engine.model",
    "Parameter": "engine.parameter",
    "assess": "workflow.assess",
    "catch_curve": "workflow.catch_curves",
    "catch_curve_study": "workflow.catch_curve_study",
    "check": "workflow.check",
    "compare": "workflow.compare",
    "compare_curves": "advice.curve_comparison",
    "compose": "workflow.compose",
    "diagnose": "workflow.diagnose",
    "equilibrium": "biology.equilibrium",
    "example": "files.bundled",
    "expected_yield": "advice.expected_yield",
    "fit": "engine.fit",
    "fit_spawner_recruit": "estimation.spawner_recruit",
    "load": "workflow.river",
    "meta": "workflow.meta",
    "mse": "workflow.mse",
    "passage": "workflow.refpoints",
    "profile": "engine.profile",
    "project": "workflow.project",
    "read_admb": "files.admb.read",
    "reference_points": "advice.reference_points",
    "refpoints": "workflow.refpoints",
    "sample": "engine.sample",
    "sr": "workflow.stocks",
    "study": "workflow.study",
    "surface": "engine.profile",
    "write_admb": "workflow.admb_output",
    "write_report": "workflow.reporting",
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return importlib.import_module(f"{__name__}.figures")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "figures", "__version__"]
