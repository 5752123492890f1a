"""One river's assessment as a region keeps it: a summary, and the files of its folder. A worker can make both."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..assessment import life_cycle, steps
from ..assessment.document import contents, results_of
from ..assessment.doubts import doubt_or_failure
from ..assessment.phrases import Language
from ..assessment.stored import ASSESSMENT
from ..diagnostics.options import NO_CHECKS
from ..files.errors import InputError
from ..files.formats import text_writer
from ..files.options import DRAWS
from ..files.output import write_folder, writer_of
from ..inference.sample import Sampling
from ..notices import Notice
from ..river.api import River, input_of
from ..river.inputs.settings import with_curve
from ..river.parts.regional import TRAITS
from ..river.posterior import Sampled
from .schema import RiverSummary


class Plan(NamedTuple):
    """What is the same for every river."""

    sampling: Sampling
    curve: str | None
    language: str
    writes: bool


class Outcome(NamedTuple):
    """A river's summary; and what `results.json` and its other files hold, if they are to be written."""

    summary: RiverSummary
    listing: dict[str, Any] | None = None
    files: dict[str, bytes] = {}  # noqa: RUF012

    @classmethod
    def of(cls, river: River, sampled: Sampled | None, plan: Plan, notes: Sequence[Notice] = ()) -> "Outcome":
        """Assess a river from its posterior, or with none by the papers' steps. A failure becomes its `problem`."""
        try:
            return cls._of(river, sampled, plan, notes)
        except Exception as error:
            return cls.failed(input_of(river).path, error)

    @classmethod
    def failed(cls, source: Path, error: Exception) -> "Outcome":
        is_worded = isinstance(error, InputError)
        problem = str(error) if is_worded else f"{source}: the assessment failed. {type(error).__name__}: {error}"
        return cls(RiverSummary.of(**dict(RiverSummary(source=str(source), problem=problem, notices=[]))))

    @classmethod
    def _of(cls, river: River, sampled: Sampled | None, plan: Plan, notes: Sequence[Notice]) -> "Outcome":
        read, sampling = input_of(river), plan.sampling._replace(progress=False)
        advice = with_curve(read.settings.advice, plan.curve)
        if sampled:
            findings = life_cycle.from_posterior(river, sampled, advice, sampling, NO_CHECKS)
        else:
            findings = steps.run(river, advice, sampling._replace(draws=max(sampling.draws, DRAWS)))
        findings = replace(findings, warnings=(*findings.warnings, *notes))
        results, files = contents(findings, Language(plan.language), []) if plan.writes else (results_of(findings), {})
        priors = results.posterior.priors if results.posterior else []
        traits: dict[str, Any] = {each.name: each.posterior for each in priors if each.name in TRAITS}
        summary = RiverSummary.of(
            source=str(read.path),
            folder=None,
            problem=None,
            together=read.in_region,
            converged=findings.converged,
            has_ages=read.has_ages,
            headline=results.headline,
            doubt=doubt_or_failure(results),
            traits=traits | {name: findings.estimated.ranges(name, True) for name in TRAITS[-1:] * read.in_region},
            notices=results.notices,
        )
        return cls(summary, results.to_dict() if plan.writes else None, _as_bytes(files))

    def written(self, out: Path | None, folder: str) -> RiverSummary:
        """Write the river's folder within `out`. If that fails, the summary says so and keeps its figures."""
        if out is None or self.listing is None:
            return self.summary
        files = {name: text_writer(content) for name, content in self.files.items()}
        try:
            write_folder(
                out / folder, ASSESSMENT, self.listing, files, origin=[Path(self.summary.source)], is_checked=True
            )
        except InputError as error:
            return self.summary.replaced(problem=str(error))
        return self.summary.replaced(folder=folder)


def _as_bytes(files: dict[str, Any]) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:

        def written(name: str) -> bytes:
            writer_of(files[name])(path := Path(folder, Path(name).name))
            return path.read_bytes()

        return {name: written(name) for name in files if files[name] is not None}
