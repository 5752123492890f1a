"""Choosing the steps of an assessment, by the form of its model."""

from collections.abc import Callable
from dataclasses import replace

from ..diagnostics.options import NO_CHECKS, Checks
from ..files.options import CHAINS, POSTERIOR_DRAWS
from ..inference.sample import Sampling
from ..notices import Notice, Severity
from ..river.api import River, has_one_posterior
from ..river.inputs.settings import AdviceSettings
from ..river.posterior import sample_river
from . import life_cycle, papers
from .findings import Findings


def run(
    river: River,
    advice: AdviceSettings,
    sampling: Sampling | None,
    checks: Checks = NO_CHECKS,
    while_checking: Callable[[Findings], None] | None = None,
) -> Findings:
    """Assess a river. Without `sampling`, the papers' steps take no draws and the life-cycle form its usual ones."""
    if has_one_posterior(river):
        sampling = sampling or Sampling(POSTERIOR_DRAWS, CHAINS, checks.seed, None)
        sampled = sample_river(river.model, river.data, sampling)
        findings = life_cycle.from_posterior(river, sampled, advice, sampling, checks, while_checking)
    else:
        findings = papers.run(river, advice, sampling, checks)
    refused = findings.checked.refused.items()
    notes = (Notice("check-refused", Severity.NOTE, f"The check {name} was not run. {why}") for name, why in refused)
    return replace(findings, warnings=(*findings.warnings, *notes))
