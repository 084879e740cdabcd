"""Likelihood-ratio tests of a fit against the model that it contains, or that contains it."""

import math
from typing import NamedTuple

from mcstudy.estimation import methods
from mcstudy.estimation.inference.estimate import Estimate
from mcstudy.estimation.likelihood.evaluation import normal_loglik
from mcstudy.estimation.likelihood.screening import defect
from mcstudy.recording.rounding import as_stated


class Ratio(NamedTuple):
    statistic: float
    p_value: float  # from χ² with one degree of freedom


def against_normal(fit: Estimate) -> Ratio | None:
    """Test the normal law against the PRM, if the fit is one."""
    if not (fit.maxima and fit.procedure.seeks_prm) or fit.procedure.threshold is not None:
        return None
    return _ratio(fit.loglik - normal_loglik(fit.sample[None]).item() if fit.lam else 0.0)


def against_free(fit: Estimate) -> Ratio | None:
    """Test a known threshold against the PRM, if there is one and it is the higher."""
    if not fit.maxima or fit.procedure.threshold is None or defect(fit.sample):
        return None
    method, batch = methods.BUILT_IN[methods.DEFAULT], as_stated(fit.sample[None], fit.rounding)
    gain = Estimate.of(method, method.options(), batch.intervals()).loglik - fit.loglik
    return _ratio(gain) if gain > -1e-9 * fit.n else None


def _ratio(gain: float) -> Ratio | None:
    gain = max(gain, 0.0)
    return Ratio(2 * gain, math.erfc(math.sqrt(gain))) if not math.isnan(gain) else None
