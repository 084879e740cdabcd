"""Work out what remains to be computed, and when a cell with a `target_mcse` may stop."""

import itertools
import math
from collections.abc import Iterator

from mcstudy.estimation.methods.contract import Method
from mcstudy.study import designs, sampling
from mcstudy.study.config import Cell, Config, UserCode, method_of, takes_coarse
from mcstudy.study.execution.tasks import Task, split
from mcstudy.study.measures import BY_KIND, statistics
from mcstudy.study.measures.contract import Track
from mcstudy.study.measures.tallies import BUCKET, Share
from mcstudy.study.store.inventory import Holding
from mcstudy.study.store.parts import TALLY, label_of

_TASK_NANOSECONDS = 3e8
_LONGEST_TASK = 1 << 17
_COARSE = 8  # roughly how many times more a censored or rounded sample costs
_INTEGRATION_NANOSECONDS = 2e6  # for an inspected sample, or a censored one of known threshold
_FEWEST_TASKS = 64  # for users' functions, whose cost is unknown


def gaps(config: Config, cell: Cell, holding: Holding) -> Iterator[Task]:
    """Find the ranges of a cell that lack a track, up to the next point at which it may stop."""
    return _gaps(cell, holding, config.tracks(), _goal(config, holding))


def repairs(config: Config, cell: Cell, holding: Holding) -> Iterator[Task]:
    """Find what damaged parts held, asked for or not, as far as the config can compute it."""
    if not holding.damaged:
        return iter(())
    lost = {part.label for part in holding.damaged}
    tracks = [Track("rows", name) for name in config.methods if label_of(name) in lost]
    if TALLY in lost:
        tracks += [track for track in config.tracks() if track.kind != "rows"]
    if cell.is_coarse:
        tracks = [track for track in tracks if all(map(takes_coarse, track.needs))]
    return _gaps(cell, holding, tracks, max(part.stop for part in holding.damaged))


def refits(cell: Cell, tracks: list[Track], old: Holding, new: Holding) -> Iterator[Task]:
    """Find the ranges of these tracks that one holding has, and its replacement still lacks."""
    ends = {
        end
        for holding in (old, new)
        for track in tracks
        for span in holding.ranges.get(track, ())
        for end in span
    }
    for start, stop in itertools.pairwise(sorted(ends)):
        if lacking := tuple(t for t in tracks if old.has(t, start) and not new.has(t, start)):
            yield Task(cell, start, stop, lacking)


def _gaps(cell: Cell, holding: Holding, tracks: list[Track], goal: int) -> Iterator[Task]:
    """Cut the first `goal` replications wherever a stored range ends, and see what each lacks."""
    cuts = {0, goal}
    for track in tracks:
        for start, stop in holding.ranges.get(track, ()):
            cuts |= {min(start, goal), min(stop, goal)}
    for start, stop in itertools.pairwise(sorted(cuts)):
        if lacking := tuple(track for track in tracks if not holding.has(track, start)):
            yield Task(cell, start, stop, lacking)


def tasks(missing: list[Task], config: Config, code: UserCode) -> Iterator[Task]:
    """Cut gaps into tasks of a fraction of a second. The cuts do not depend on the workers."""
    total = sum(gap.size for gap in missing)
    for gap in missing:
        methods = [method_of(name, code) for name in gap.methods]
        size = min(int(_TASK_NANOSECONDS / _nanoseconds(config, gap, methods)), _LONGEST_TASK)
        if "recording" in code or not all(method.compiled for method in methods):
            size = min(size, math.ceil(total / _FEWEST_TASKS))
        block = sampling.block_size(gap.cell.n)
        if size >= block:
            size -= size % block  # so that no block of samples is drawn twice
        for start, stop in split(gap.start, gap.stop, max(size, 1)):
            yield gap._replace(start=start, stop=stop)


def _nanoseconds(config: Config, gap: Task, methods: list[Method]) -> float:
    """Estimate roughly how long one replication takes to fit and to tally."""
    measures = [BY_KIND[track.kind] for track in gap.tracks if track.kind != "rows"]
    cost = sum(method.cost * gap.cell.n for method in methods)
    cost += sum(measure.cost * gap.cell.n + measure.overhead for measure in measures)
    if gap.cell.is_coarse or config.recording:
        cost *= _COARSE
        if config.known_threshold or _may_be_inspected(config.recording):
            cost += _INTEGRATION_NANOSECONDS
    return cost + max((measure.simulation for measure in measures), default=0)


def _may_be_inspected(recording: designs.Design | str | None) -> bool:
    if isinstance(recording, designs.Design):
        return not recording.has_exact_values
    return recording is not None


def _goal(config: Config, holding: Holding) -> int:
    """Find the next number of replications to reach, by replaying the stopping rule.

    Each check looks at the first replications only and names the next check, so the path is the
    same whatever the workers, the interruptions and the earlier runs were.
    """
    if config.target_mcse is None:
        return config.replications
    tracks = [Track("counts", name) for name in config.methods]
    goal = BUCKET
    while goal < config.replications:
        firsts = [holding.ranges.get(track, [(0, 0)])[0] for track in tracks]
        if any(start > 0 or stop < goal for start, stop in firsts):
            return goal
        shares = [s for track in tracks for s in holding.counts(track.method).rates(goal)]
        shortfall = max(_shortfall(share, config.target_mcse) for share in shares)
        if shortfall <= 1:
            return goal
        goal = math.ceil(goal * min(shortfall, 8) / BUCKET) * BUCKET
    return config.replications


def _shortfall(share: Share, target: float) -> float:
    """Estimate how many times more replications a rate needs.

    It takes the rate within Wilson's interval that is nearest to ½, so that a run of all
    successes, whose plain standard error is 0, does not pass for precision.
    """
    if not share.count:
        return math.inf
    interval = statistics.rate(share)
    p = min(max(0.5, interval.ci_low), interval.ci_high)
    return p * (1 - p) / share.count / target / target
