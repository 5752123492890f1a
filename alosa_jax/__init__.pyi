# The public names. Type checkers read this file, and so does the package when it is imported.

from . import densities as densities, figures as figures, processes as processes
from .admb.output import write_admb as write_admb
from .admb.read import read_admb as read_admb
from .advice.api import sr as sr
from .advice.curve_comparison import (
    CurveComparison as CurveComparison,
    FittedCurve as FittedCurve,
    compare_curves as compare_curves,
)
from .advice.expected_yield import ExpectedYield as ExpectedYield, expected_yield as expected_yield
from .advice.reference_points import ReferencePoints as ReferencePoints, reference_points as reference_points
from .advice.refpoints import Passage as Passage, Refpoints as Refpoints, passage as passage, refpoints as refpoints
from .advice.result import Recruitment as Recruitment
from .assessment.api import assess as assess, diagnose as diagnose
from .assessment.carried import Carried as Carried
from .assessment.compare import Comparison as Comparison, compare as compare
from .assessment.reporting import write_report as write_report
from .assessment.result import Assessment as Assessment
from .biology.equilibrium import equilibrium as equilibrium
from .biology.life_history import LifeHistory as LifeHistory
from .catch_curves.api import catch_curve as catch_curve
from .catch_curves.result import CatchCurves as CatchCurves
from .diagnostics.result import Diagnostics as Diagnostics
from .engine.fit import fit as fit
from .engine.model import Model as Model
from .engine.observed import Observed as Observed
from .engine.parameter import Parameter as Parameter
from .engine.result import Fit as Fit, load_fit as load_fit
from .files.errors import InputError as InputError
from .inference.limits import Interval as Interval
from .inference.many_fits import CrossValidation as CrossValidation, cross_validate as cross_validate, refit as refit
from .inference.observations import residuals as residuals, simulate as simulate
from .inference.profile import Profile as Profile, Surface as Surface, profile as profile, surface as surface
from .inference.sample import sample as sample
from .meta_analysis.api import Meta as Meta, meta as meta
from .notices import FitWarning as FitWarning, Notice as Notice
from .records.api import compose as compose
from .records.result import Composed as Composed
from .recruitment.beverton_holt import (
    SpawnerRecruitFit as SpawnerRecruitFit,
    fit_spawner_recruit as fit_spawner_recruit,
)
from .regions.api import Region as Region, region as region
from .report.groups import Groups as Groups
from .river.api import River as River, load as load
from .river.inputs.bundled import example as example
from .river.inputs.check import Checked as Checked, check as check
from .simulation.catch_curve_study.api import CatchCurveStudy as CatchCurveStudy, catch_curve_study as catch_curve_study
from .simulation.mse.api import Evaluation as Evaluation, mse as mse
from .simulation.projection.api import Projection as Projection, project as project
from .simulation.study.api import Study as Study, study as study
from .trends.api import trend as trend
from .trends.result import Trend as Trend

__version__: str
