"""A study's design: its keys, their limits, and where a config comes from."""

import itertools
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_serializer,
    model_validator,
)

from mcstudy.errors import InputError
from mcstudy.estimation import methods as known
from mcstudy.estimation.methods import user
from mcstudy.estimation.methods.contract import Method
from mcstudy.study import populations
from mcstudy.study.measures import ALL, BY_NAME
from mcstudy.study.measures.contract import Track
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
    as_list,
    as_whole,
    folder_name,
)
from mcstudy.study.yaml_file import read_yaml
from mcstudy.validation import explain, suggestion

MOST_REPLICATIONS = 10_000_000_000

Source = str | os.PathLike[str] | Mapping[str, Any]


class Cell(NamedTuple):
    n: int
    lam: float
    right_censored: float = 0.0
    left_censored: float = 0.0
    rounding: float = 0.0

    @property
    def is_coarse(self) -> bool:
        """Whether its samples are censored or rounded."""
        return any(self[2:])

    def __str__(self) -> str:
        shown = (key for key in self._fields if key not in FACTORS or getattr(self, key))
        return ", ".join(f"{key} = {getattr(self, key)}" for key in shown)


FACTORS = Cell._fields[2:]


def _population(name: str) -> str:
    if name not in populations.BUILT_IN and ":" not in name:
        hint, listed = suggestion(name, populations.BUILT_IN), ", ".join(populations.BUILT_IN)
        raise ValueError(f"unknown law {name!r}{hint}; use {listed} or module:function")
    return name


def _measure(name: str) -> str:
    if name not in BY_NAME:
        hint = suggestion(name, BY_NAME)
        raise ValueError(f"unknown measure {name!r}{hint}; use {', '.join(BY_NAME)}")
    return name


class Config(BaseModel):
    """docs/config.md describes the keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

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
    measures: Annotated[list[Annotated[str, WORD, AfterValidator(_measure)]], LIST, DISTINCT] = []
    quantiles: Annotated[list[Probability], Field(max_length=20), LIST, DISTINCT] = []
    level: Probability = 0.95
    subsets: Annotated[
        list[Annotated[Literal["all", "prm", "no_prm"], WORD]],
        Field(min_length=1),
        LIST,
        DISTINCT,
    ] = ["all"]
    right_censored: Shares = [0.0]
    left_censored: Shares = [0.0]
    rounding: Units = [0.0]
    population: Annotated[str, WORD, AfterValidator(_population)] | None = None

    @model_serializer(mode="wrap")
    def _without_unused(self, dump: Any) -> dict[str, Any]:
        """Format 1 has no factors and no population."""
        unused = {*FACTORS, *["population"] * (not self.population)} - set(self.factors)
        return {key: value for key, value in dump(self).items() if key not in unused}

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if (count := math.prod(len(getattr(self, key)) for key in Cell._fields)) > MOST_CELLS:
            keys = " and ".join(["n", "lam", *self.factors])
            raise ValueError(f"{keys} make {count:,} cells; the limit is {MOST_CELLS:,}")
        if max(self.right_censored) + max(self.left_censored) >= 1:
            raise ValueError("right_censored and left_censored must add up to less than 1")
        for name in self.methods if self.factors else ():
            if not takes_coarse(name):
                raise ValueError(f"{self.factors[0]}: {known.refusal(known.BUILT_IN[name])}")
        if self.population and (self.mu, self.sigma) != (0, 1):
            raise ValueError(
                "population: it sets its own location and scale; leave out mu and sigma"
            )
        for name in self.measures:
            if not BY_NAME[name](self).targets:
                raise ValueError(
                    f"measures: {name} needs quantiles, by which a population is judged"
                )
            if refusal := BY_NAME[name](self).refusal():
                raise ValueError(f"measures: {refusal}")
        if self.subsets != ["all"] and known.DEFAULT not in self.methods:
            raise ValueError(
                f"subsets: add {known.DEFAULT} to methods, as it decides who has a PRM"
            )
        return self

    @property
    def factors(self) -> list[str]:
        """Those that it uses."""
        return [name for name in FACTORS if any(getattr(self, name))]

    @property
    def cells(self) -> list[Cell]:
        levels = (getattr(self, key) for key in Cell._fields)
        return list(map(Cell._make, itertools.product(*levels)))

    def tracks(self) -> list[Track]:
        """What each cell records."""
        asked = [m for m in ALL if not m.names or set(m.names) & set(self.measures)]
        tracks = [track for measure in asked for track in measure(self).tracks()]
        if self.keep == "rows":
            tracks += [Track("rows", method) for method in self.methods]
        # The default method has no estimate where there is no PRM, so those tracks would be empty.
        empty = {t for t in tracks if t.subset == "no_prm" and known.DEFAULT in (t.method, t.other)}
        return [track for track in tracks if track not in empty]


def takes_coarse(method: str) -> bool:
    return method not in known.BUILT_IN or bool(known.BUILT_IN[method].solve_censored)


def method_of(
    name: str, estimators: Mapping[str, user.Estimator], asked: user.Questions = user.NO_QUESTIONS
) -> Method:
    if name not in estimators:
        return known.BUILT_IN[name]
    # A cell's samples all come in one form, even those that censoring happened to spare.
    return replace(user.as_method(name, estimators[name], asked), as_given=True)


def load_config(
    source: Source, replications: int | None = None
) -> tuple[Config, dict[str, user.Estimator]]:
    """Return the config with every default filled in, and the user's code.

    That is each estimator by its name, and a population as `populations.KEY`.
    """
    if isinstance(source, Mapping):
        label, raw = "config", source
    else:
        path = _locate(source)
        label, raw = str(path), read_yaml(path)
    if not isinstance(raw, Mapping):
        raise InputError(f"{label}: a config is a list of 'key: value' lines, such as 'seed: 1'")
    raw = dict(raw) if replications is None else {**raw, "replications": replications}
    estimators = {}
    if "methods" in raw:
        listed = as_list(raw["methods"])
        estimators = {user.name_of(item): item for item in listed if callable(item)}
        raw["methods"] = [user.name_of(item) if callable(item) else item for item in listed]
    if callable(population := raw.get("population")):
        estimators[populations.KEY], raw["population"] = population, user.name_of(population)
    try:
        config = Config.model_validate(raw)
        config = config.model_copy(update={"options": _resolve_options(config)})
    except ValidationError as error:
        raise InputError(f"{label}: {explain(error, Config)}") from None
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    for name in config.methods:
        if name not in estimators and name not in known.BUILT_IN:
            try:
                estimators[name] = user.import_estimator(known.check_name(name))
            except InputError as error:
                raise InputError(f"{label}: methods: {error}") from None
    try:
        return config, estimators | _population_of(config, estimators.get(populations.KEY))
    except InputError as error:
        raise InputError(f"{label}: population: {error}") from None


def _population_of(config: Config, given: user.Estimator | None) -> dict[str, user.Estimator]:
    """The user's population, if there is one. Refuses any that fails for one of the cells."""
    if not (name := config.population):
        return {}
    population = given or populations.BUILT_IN.get(name) or user.import_estimator(name)
    for lam in config.lam:
        try:
            populations.check(population, lam)
        except Exception as error:
            raise InputError(f"{name} fails at lam = {lam}: {error}") from error
    return {} if name in populations.BUILT_IN else {populations.KEY: population}


def _resolve_options(config: Config) -> dict[str, dict[str, Any]]:
    resolved: dict[str, dict[str, Any]] = {name: {} for name in config.methods}
    for name in {**resolved, **config.options}:
        if name in known.BUILT_IN:
            model = known.BUILT_IN[name].options
            try:
                given = {
                    key: as_whole(value) for key, value in config.options.get(name, {}).items()
                }
                values = model(**given).model_dump()
            except ValidationError as error:
                raise InputError(explain(error, model, f"options.{name}.")) from None
            if name in resolved:
                resolved[name] = values
        elif config.options.get(name):
            hint = suggestion(name, known.BUILT_IN)
            raise InputError(f"options: {name!r} is not a built-in method{hint}")
    return resolved


def _locate(source: str | os.PathLike[str]) -> Path:
    package = Path(__file__).parents[1]
    # A wheel carries the configs inside the package; a checkout has them beside it.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    bundled = {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    name = os.fspath(source)
    if name in bundled and not os.path.isfile(name):
        return bundled[name]
    if not os.path.exists(name):
        hint = suggestion(Path(name).stem, bundled)
        raise InputError(
            f"{name}: no such file{hint}; the bundled configs are {', '.join(bundled)}"
        )
    return Path(name)
