"""What the `fit` command does with each sample that it has read."""

import math
from dataclasses import dataclass

from mcstudy.cli import terminal
from mcstudy.cli.outcomes import Outcome
from mcstudy.errors import InputError
from mcstudy.estimation import api
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.likelihood.screening import one_sample
from mcstudy.estimation.presentation.record import Request, full_record, with_simulation
from mcstudy.reading.extraction import Part
from mcstudy.recording.rounding import Rounding, check_digits
from mcstudy.validation import check_number, check_probability, check_return_period


@dataclass(frozen=True)
class Analysis:
    """The command's options on the fit and its intervals. Making one refuses a bad value."""

    method: str
    threshold: float | None
    rounding: Rounding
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
        resolution, digits = self.rounding
        if resolution is not None and not 0 < resolution < math.inf:
            raise InputError(f"--resolution must be a positive number, not {resolution:g}")
        if digits is not None and not 1 <= digits <= 15:
            raise InputError(f"--digits must be from 1 to 15, not {digits}")
        if resolution is not None and digits is not None:
            raise InputError("give --resolution or --digits, not both")
        api.prepare(self.method, {}, self.threshold)

    def __call__(self, part: Part | InputError) -> Outcome:
        """Fit and test one sample, alone or as a group."""
        if isinstance(part, InputError):
            return Outcome(None, None, str(part))
        method, options = api.prepare(self.method, {}, self.threshold)
        if method.rounding:
            options = method.options(**self.rounding.options())
        # Where the method has no use for the rounding, the fiducial intervals still have.
        with_intervals = self.with_intervals or bool(self.rounding and not method.rounding)
        try:
            batch = one_sample(part.sample, self.threshold)
            check_digits(batch, self.rounding)
            fit = Estimate.of(method, options, batch)
            fit.rounding = self.rounding
            return Outcome(part, full_record(fit, self.request, with_intervals))
        except InputError as error:
            return Outcome(part, None, str(error))


def simulated(outcome: Outcome) -> Outcome:
    """Add a Monte Carlo study of the outcome's intervals, if it has any."""
    if outcome.record is None:
        return outcome
    try:
        with terminal.progress(quiet=False) as progress:
            return outcome._replace(record=with_simulation(outcome.record, progress))
    except InputError as error:
        terminal.say(f"note: There is no simulation, since {error}.")
        return outcome
