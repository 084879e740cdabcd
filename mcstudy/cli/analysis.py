"""What the `fit` command does with each sample that it has read."""

import math
from dataclasses import dataclass

from mcstudy.cli.outcomes import Outcome
from mcstudy.errors import InputError
from mcstudy.estimation import api
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.likelihood.screening import one_sample
from mcstudy.estimation.presentation.record import Request, full_record
from mcstudy.reading.extraction import Part
from mcstudy.validation import check_number, check_probability, check_return_period


@dataclass(frozen=True)
class Analysis:
    """The command's options on the fit and its intervals. Making one refuses a bad value."""

    method: str
    threshold: float | None
    resolution: float | None
    request: Request
    with_intervals: bool

    def __post_init__(self) -> None:
        check_probability("--level", self.request.level)
        for probability in self.request.quantiles:
            check_probability("--quantile", probability)
        for period in self.request.return_periods:
            check_return_period("--return-period", period)
        for value in self.request.values:
            check_number("--probability-at", value)
        if self.resolution is not None and not 0 < self.resolution < math.inf:
            raise InputError(f"--resolution must be a positive number, not {self.resolution:g}")
        api.prepare(self.method, {}, self.threshold)

    def __call__(self, part: Part | InputError) -> Outcome:
        """Fit and test one sample, alone or as a group."""
        if isinstance(part, InputError):
            return Outcome(None, None, str(part))
        method, options = api.prepare(self.method, {}, self.threshold)
        takes_rounding = "resolution" in method.options.model_fields
        if takes_rounding:
            options = options.model_copy(update={"resolution": self.resolution})
        # Where the method has no use for the rounding, the fiducial intervals still have.
        with_intervals = self.with_intervals or (self.resolution is not None and not takes_rounding)
        try:
            fit = Estimate.of(method, options, one_sample(part.sample, self.threshold))
            fit.resolution = self.resolution
            return Outcome(part, full_record(fit, self.request, with_intervals))
        except InputError as error:
            return Outcome(part, None, str(error))
