# The public names. Type checkers read this file, and so does the package when it is imported.

from . import figures as figures
from .admb.output import write_admb as write_admb
from .admb.read import read_admb as read_admb
from .advice.api import sr as sr
from .advice.curve_comparison import compare_curves as compare_curves
from .advice.expected_yield import expected_yield as expected_yield
from .advice.reference_points import reference_points as reference_points
from .advice.refpoints import passage as passage, refpoints as refpoints
from .assessment.api import assess as assess, diagnose as diagnose
from .assessment.compare import compare as compare
from .assessment.reporting import write_report as write_report
from .biology.equilibrium import equilibrium as equilibrium
from .biology.life_history import LifeHistory as LifeHistory
from .catch_curves.api import catch_curve as catch_curve
from .engine.fit import fit as fit
from .engine.model import Model as Model
from .engine.parameter import Parameter as Parameter
from .files.errors import InputError as InputError
from .inference.profile import profile as profile, surface as surface
from .inference.sample import sample as sample
from .meta_analysis.api import meta as meta
from .records.api import compose as compose
from .recruitment.beverton_holt import fit_spawner_recruit as fit_spawner_recruit
from .river.api import load as load
from .river.inputs.bundled import example as example
from .river.inputs.check import check as check
from .runtime.notices import FitWarning as FitWarning
from .simulation.catch_curve_study.api import catch_curve_study as catch_curve_study
from .simulation.mse.api import mse as mse
from .simulation.projection.api import project as project
from .simulation.study.api import study as study

__version__: str
