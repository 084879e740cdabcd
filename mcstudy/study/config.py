"""A study's design: its keys, their limits and its cells."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    Field,
    PlainSerializer,
    PlainValidator,
    model_serializer,
    model_validator,
)

from mcstudy.distribution import ExtendedLognormal
from mcstudy.estimation import methods as known
from mcstudy.estimation.methods import user
from mcstudy.estimation.methods.contract import Method, Options, Wanted
from mcstudy.study import designs, populations
from mcstudy.study.measures import ALL, BY_NAME
from mcstudy.study.measures.contract import Track
from mcstudy.study.truth import Truth
from mcstudy.study.values import (
    DISTINCT,
    LIST,
    MOST_CELLS,
    WORD,
    Probability,
    Real,
    Shares,
    Size,
    Units,
    Whole,
    folder_name,
)
from mcstudy.validation import STRICT, suggestion

MOST_REPLICATIONS = 10_000_000_000
# The keys whose value may be a user's function that makes samples.
SAMPLE_KEYS = "population", "recording"
FORMAT_3_KEYS = "recording", "known_threshold", "targets"

# The user's functions: each estimator under its name, and any other under its key in the config.
UserCode = Mapping[str, Callable[..., Any]]


class Cell(NamedTuple):
    """A cell is one point of the design: a sample size, a true λ and a level of each factor."""

    n: int
    lam: float
    right_censored: float = 0.0
    left_censored: float = 0.0
    rounding: float = 0.0

    @property
    def is_coarse(self) -> bool:
        """Tell whether the cell's samples are censored or rounded."""
        return any(getattr(self, factor) for factor in FACTORS)

    def __str__(self) -> str:
        used = [factor for factor in FACTORS if getattr(self, factor)]
        return ", ".join(f"{key} = {getattr(self, key)}" for key in ("n", "lam", *used))


FACTORS = Cell._fields[2:]


def _check_population(name: str) -> str:
    if name not in populations.BUILT_IN and ":" not in name:
        hint, listed = suggestion(name, populations.BUILT_IN), ", ".join(populations.BUILT_IN)
        raise ValueError(f"unknown law {name!r}{hint}; use {listed} or module:function")
    return name


def _check_measure(name: str) -> str:
    if name not in BY_NAME:
        hint = suggestion(name, BY_NAME)
        raise ValueError(f"unknown measure {name!r}{hint}; use {', '.join(BY_NAME)}")
    return name


def _as_written(recording: designs.Design | str | None) -> Any:
    if isinstance(recording, designs.Design):
        return recording.model_dump(exclude_none=True)
    return recording


_Recording = Annotated[
    designs.Design | str | None, PlainValidator(designs.parse), PlainSerializer(_as_written)
]
_Target = Annotated[Literal["mean", "next"], WORD]
_Measure = Annotated[str, WORD, AfterValidator(_check_measure)]
_Subset = Annotated[Literal["all", "prm", "no_prm"], WORD]


class Config(BaseModel):
    """A checked config has a field for each key that docs/config.md describes."""

    model_config = STRICT

    name: Annotated[str, AfterValidator(folder_name)]
    seed: Whole = Field(ge=0, le=2**128 - 1)
    replications: Whole = Field(ge=1, le=MOST_REPLICATIONS)
    n: Annotated[list[Size], Field(min_length=1), LIST, DISTINCT]
    lam: Annotated[list[Real], Field(min_length=1), LIST, DISTINCT]
    methods: Annotated[
        list[Annotated[str, WORD]], Field(min_length=1, max_length=20), LIST, DISTINCT
    ]
    mu: Real = 0.0
    sigma: Real = Field(1.0, gt=0)
    options: dict[str, dict[str, Any]] = {}
    keep: Annotated[Literal["rows", "summary"], WORD] = "rows"
    target_mcse: Probability | None = None
    measures: Annotated[list[_Measure], LIST, DISTINCT] = []
    quantiles: Annotated[list[Probability], Field(max_length=20), LIST, DISTINCT] = []
    level: Probability = 0.95
    subsets: Annotated[list[_Subset], Field(min_length=1), LIST, DISTINCT] = ["all"]
    right_censored: Shares = [0.0]
    left_censored: Shares = [0.0]
    rounding: Units = [0.0]
    population: Annotated[str, WORD, AfterValidator(_check_population)] | None = None
    recording: _Recording = None
    known_threshold: bool = False
    targets: Annotated[list[_Target], LIST, DISTINCT] = []

    @model_serializer(mode="wrap")
    def _without_unused(self, dump: Any) -> dict[str, Any]:
        """Leave out the keys that results format 1 lacks, unless the study uses them."""
        unused = set(FACTORS) - set(self.factors)
        unused |= {key for key in ("population", *FORMAT_3_KEYS) if not getattr(self, key)}
        return {key: value for key, value in dump(self).items() if key not in unused}

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        self._check_design()
        self._check_recording()
        self._check_known_threshold()
        self._check_measures()
        return self

    def _check_design(self) -> None:
        count = math.prod(len(getattr(self, key)) for key in Cell._fields)
        if count > MOST_CELLS:
            keys = " and ".join(["n", "lam", *self.factors])
            raise ValueError(f"{keys} make {count:,} cells; the limit is {MOST_CELLS:,}")
        if max(self.right_censored) + max(self.left_censored) >= 1:
            raise ValueError("right_censored and left_censored must add up to less than 1")
        for name in self.methods:
            if self.factors and not takes_coarse(name):
                raise ValueError(f"{self.factors[0]}: {known.refusal(known.BUILT_IN[name])}")
        if self.population and (self.mu, self.sigma) != (0, 1):
            raise ValueError(
                "population: it sets its own location and scale; leave out mu and sigma"
            )

    def _check_recording(self) -> None:
        if self.recording and self.factors:
            raise ValueError(
                f"recording: it decides all that the fits are given, so leave out "
                f"{self.factors[0]}; a function of your own can do both"
            )
        if isinstance(self.recording, designs.Design) and self.recording.censors:
            for name in self.methods:
                if not takes_coarse(name):
                    raise ValueError(f"recording: {known.refusal(known.BUILT_IN[name])}")

    def _check_known_threshold(self) -> None:
        if not self.known_threshold:
            return
        if self.population:
            raise ValueError("known_threshold: another population has no true threshold")
        if 0 in self.lam:
            raise ValueError("known_threshold: there is no threshold at lam = 0")
        able = [name for name, method in known.BUILT_IN.items() if method.solve_known]
        for name in self.methods:
            if name in known.BUILT_IN and name not in able:
                raise ValueError(
                    f"known_threshold: the method {name} cannot keep the threshold fixed; "
                    f"these can: {', '.join(able)}"
                )

    def _check_measures(self) -> None:
        if "next" in self.targets and "coverage" not in self.measures:
            raise ValueError("targets: next has coverage only, so add coverage to measures")
        for name in self.measures:
            measure = BY_NAME[name](self)
            if not measure.targets:
                raise ValueError(
                    f"measures: {name} needs quantiles or the target mean, by which a population "
                    "is judged"
                )
            if refusal := measure.refusal():
                raise ValueError(f"measures: {refusal}")
        if self.subsets != ["all"] and known.DEFAULT not in self.methods:
            raise ValueError(
                f"subsets: add {known.DEFAULT} to methods, as it decides who has a PRM"
            )

    @property
    def factors(self) -> list[str]:
        """List the factors that have a level other than 0."""
        return [name for name in FACTORS if any(getattr(self, name))]

    @property
    def cells(self) -> list[Cell]:
        """List every combination of n, λ and the factors' levels."""
        levels = (getattr(self, key) for key in Cell._fields)
        return [Cell(*combination) for combination in itertools.product(*levels)]

    @property
    def references(self) -> dict[str, str]:
        """Name each of the user's functions as `module:function`, under its key in a `UserCode`."""
        names = {key: getattr(self, key) for key in SAMPLE_KEYS}
        names |= {method: method for method in self.methods}
        return {key: name for key, name in names.items() if isinstance(name, str) and ":" in name}

    def threshold_for(self, cell: Cell) -> float | None:
        """Return the threshold that the cell's fits are told, if they are."""
        if not self.known_threshold:
            return None
        return Truth(cell.lam, ExtendedLognormal(cell.lam, self.mu, self.sigma)).value("threshold")

    def options_type(self, method: str) -> type[Options]:
        """Return the class of a method's constants, which a known threshold changes."""
        if method not in known.BUILT_IN:
            return Options
        is_told = self.known_threshold and known.BUILT_IN[method].solve_known
        return known.resolve(method, 0.0 if is_told else None).options

    def options_of(self, method: str) -> Options:
        """Return a method's constants."""
        return self.options_type(method)(**self.options[method])

    def tracks(self) -> list[Track]:
        """List what the study records in each cell."""
        tracks = []
        for measure in ALL:
            is_always_taken = not measure.names
            if is_always_taken or any(name in self.measures for name in measure.names):
                tracks += measure(self).tracks()
        if self.keep == "rows":
            tracks += [Track("rows", method) for method in self.methods]
        return [track for track in tracks if not _is_always_empty(track)]


def _is_always_empty(track: Track) -> bool:
    """The default method has no estimate to measure in the samples without a PRM."""
    return track.subset == "no_prm" and known.DEFAULT in (track.method, track.other)


def takes_coarse(method: str) -> bool:
    """Tell whether the method of this name can fit censored or rounded samples."""
    return method not in known.BUILT_IN or bool(known.BUILT_IN[method].solve_censored)


def method_of(
    name: str,
    code: UserCode,
    wanted: Wanted = user.NOTHING_WANTED,
    threshold: float | None = None,
) -> Method:
    """Return the built-in method or the user's estimator of this name."""
    if name not in code:
        return known.resolve(name, threshold)
    estimator = code[name]
    if threshold is not None:
        estimator = functools.partial(estimator, threshold=threshold)
    # A cell's samples all come in one form, even those that censoring happened to spare.
    return replace(user.as_method(name, estimator, wanted), as_given=True, threshold=threshold)
