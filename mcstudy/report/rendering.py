"""Turn a study's figures into the contents of their files, on every core."""

import collections
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import partial

import joblib

from mcstudy import plotting
from mcstudy.report.study_figures import Drawing
from mcstudy.study.execution.processes import Processes

_WORTH_A_PROCESS = 7  # figures; it takes as long to start as a few of them do to draw

Files = dict[str, bytes]  # by format


def rendered(drawings: list[Drawing]) -> Generator[tuple[Drawing, Files]]:
    """In the order in which they finish. This process draws too, while the others start."""
    helpers = min(joblib.cpu_count(), len(drawings) // _WORTH_A_PROCESS) - 1
    if helpers < 1:
        yield from ((drawing, _files(drawing)) for drawing in drawings)
        return
    waiting, pool = collections.deque(drawings), Processes(helpers)
    running: dict[Future[Files], Drawing] = {}
    try:
        while waiting or running:
            while len(running) < min(2 * helpers, len(waiting) - 1):
                running[pool.submit(partial(_files, waiting[0]))] = waiting[0]
                waiting.popleft()
            if waiting:
                yield waiting[0], _files(waiting.popleft())
            for future in wait(running, 0 if waiting else None, FIRST_COMPLETED).done:
                yield running.pop(future), pool.retrieve_result_callback(future)
    finally:
        pool.close(kill=bool(running))


def _files(drawing: Drawing) -> Files:
    figure = drawing.figure()
    return {kind: plotting.render(figure, kind) for kind in plotting.FORMATS}
