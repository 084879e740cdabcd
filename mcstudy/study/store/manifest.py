"""The manifest, study.json, says what a folder's results are and which configs may add to them."""

import importlib.metadata
import json
import logging
import platform
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, ValidationError, model_validator

from mcstudy.errors import InputError
from mcstudy.estimation.methods import BUILT_IN, user
from mcstudy.estimation.methods.contract import Rate
from mcstudy.study import populations, sampling
from mcstudy.study.config import FACTORS, Cell, Config, method_of
from mcstudy.study.measures import BY_NAME
from mcstudy.study.store.parts import write_atomically
from mcstudy.study.user_code import digests
from mcstudy.version import __version__

FILE = "study.json"
FORMAT = 2  # the newest; a study without factors or a population is stored in format 1
_log = logging.getLogger(__name__)


class DamagedManifestError(InputError):
    """study.json is ours, or may be, but cannot be read."""


class MethodRecord(BaseModel):
    rate: Rate
    options: dict[str, Any]
    code: dict[str, str]  # the digests of a user's estimator


class Manifest(BaseModel):
    config: Config  # of the latest run
    # A folder only grows, so these three also hold what earlier runs asked for.
    methods: dict[str, MethodRecord]
    measures: list[str]
    factors: list[Literal[FACTORS]] = []  # type: ignore[valid-type]
    population_code: dict[str, str] = {}  # the digests of a user's
    # The first run's first λ, then some values of that law: they show what digests cannot.
    population_check: list[float] = []
    versions: list[dict[str, str]] = Field(min_length=1)  # of every environment that ran the study
    bit_generator: str
    check_draws: list[float]
    complete: bool = False
    checksums: dict[str, str] = {}  # of the summary files, once complete

    @model_validator(mode="after")
    def _check_methods(self) -> Self:
        if lost := [name for name in self.config.methods if name not in self.methods]:
            raise ValueError(f"methods lacks {lost[0]}")
        for name, record in self.methods.items():
            if name in BUILT_IN:
                BUILT_IN[name].options(**record.options)
        return self

    @classmethod
    def new(cls, config: Config, estimators: Mapping[str, user.Estimator]) -> Self:
        methods = {
            name: MethodRecord(
                rate=method_of(name, estimators).rate,
                options=config.options[name],
                code=digests.digests(estimators[name]) if name in estimators else {},
            )
            for name in config.methods
        }
        population = estimators.get(populations.KEY)
        libraries = ("numpy", "numba", "scipy", "pandas", "pyarrow", "joblib")
        versions = {"mcstudy": __version__, "python": platform.python_version()}
        versions |= {name: importlib.metadata.version(name) for name in libraries}
        return cls(
            config=config,
            methods=methods,
            measures=config.measures,
            factors=config.factors,
            population_code=digests.digests(population) if population else {},
            population_check=_probe(config, config.lam[0], estimators) if config.population else [],
            versions=[versions],
            bit_generator=sampling.BIT_GENERATOR.__name__,
            check_draws=sampling.check_draws(config.seed),
        )

    def continued_by(
        self, new: Self, folder: Path, estimators: Mapping[str, user.Estimator]
    ) -> Self:
        """Return the manifest after a run of `new`, or refuse a run that would splice designs."""
        if differences := list(self._differences(new, estimators)):
            raise InputError(
                f"{folder} holds a different study: {'; '.join(differences)}. Use --out to write "
                "to another folder, or --overwrite to discard the stored results."
            )
        methods = self.methods | {k: v for k, v in new.methods.items() if k not in self.methods}
        for name in [name for name in estimators if name in self.methods]:
            stored, now = self.methods[name].code, new.methods[name].code
            _warn_of(digests.doubt(stored, now, estimators[name]), name, "rename it")
            methods[name] = methods[name].model_copy(update={"code": stored | now})
        if population := estimators.get(populations.KEY):
            doubt = digests.doubt(self.population_code, new.population_code, population)
            _warn_of(doubt, str(new.config.population), "--out")
        update = {
            "config": new.config,
            "methods": methods,
            "measures": list(dict.fromkeys(self.measures + new.measures)),
            "factors": [name for name in FACTORS if name in self.factors + new.factors],
            "population_code": self.population_code | new.population_code,
            "complete": self.complete and self.config == new.config,
        }
        return self.model_copy(update=update)

    def stream_matches(self) -> bool:
        """Tell whether this installation draws the samples that the study drew."""
        return self.bit_generator == sampling.BIT_GENERATOR.__name__ and same_draws(
            self.check_draws, sampling.check_draws(self.config.seed)
        )

    def population_differs(self, code: Mapping[str, user.Estimator]) -> bool:
        """Whether the population of this name would give other samples than the stored ones."""
        own, check = code.get(populations.KEY), self.population_check
        if own and digests.changed(self.population_code, digests.digests(own)):
            return True
        return bool(check) and not np.allclose(check, _probe(self.config, check[0], code), 1e-9, 0)

    def _differences(self, new: Self, estimators: Mapping[str, user.Estimator]) -> Iterator[str]:
        fixed = ["seed", "mu", "sigma", "population"]
        fixed += [key for name in BY_NAME if name in self.measures for key in BY_NAME[name].fixes]
        pairs = {key: (getattr(self.config, key), getattr(new.config, key)) for key in fixed}
        for name in [name for name in new.methods if name in self.methods]:
            stored, now = self.methods[name], new.methods[name]
            for key, value in stored.options.items():
                pairs[f"options.{name}.{key}"] = value, now.options.get(key)
            if digests.changed(stored.code, now.code):
                yield f"the code of {name} has changed (rename it to keep both)"
        if self.config.population == new.config.population and self.population_differs(estimators):
            yield "the population has changed"
        for key, (before, after) in pairs.items():
            if before != after:
                yield f"{key} is {before} there and {after} now"
        if not self.stream_matches():
            yield (
                "the random stream differs from the stored check draws (made with NumPy "
                f"{self.versions[0].get('numpy')} and {self.bit_generator})"
            )

    def write(self, folder: Path) -> None:
        content = {"format_version": FORMAT} | self.model_dump()
        if not (self.factors or self.config.population):
            content["format_version"] = 1
            del content["factors"], content["population_code"], content["population_check"]
        text = json.dumps(content, indent=2) + "\n"
        write_atomically(folder / FILE, text.encode(), durable=True)


def _probe(config: Config, lam: float, code: Mapping[str, user.Estimator]) -> list[float]:
    truth = sampling.truth_of(config, Cell(config.n[0], lam), code)
    return [lam, *truth.values(np.linspace(-2.9, 3, 8)).tolist()]


def _warn_of(doubt: str | None, name: str, remedy: str) -> None:
    if doubt:
        _log.warning(
            "Cannot rule out that %s has changed since its stored results were computed: "
            "%s. If it has, use --overwrite or %s.",
            name,
            doubt,
            remedy,
        )


def same_draws(a: list[float], b: list[float]) -> bool:
    # The last digit of a draw in the far tail may depend on the platform's logarithm.
    return len(a) == len(b) and np.allclose(a, b, rtol=1e-12, atol=0)


def read_manifest(folder: Path) -> Manifest:
    path = folder / FILE
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        reason = f"it has no {FILE}" if folder.is_dir() else "no such folder"
        raise InputError(f"{folder} holds no study: {reason}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise DamagedManifestError(f"{path} is damaged: {error}") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise DamagedManifestError(
            f"{path} is damaged, or was not written by mcstudy: it has no format_version"
        )
    if version > FORMAT:
        raise InputError(
            f"{folder} is in results format {version}, but mcstudy {__version__} reads only up to "
            f"format {FORMAT}. Upgrade mcstudy to open it."
        )
    try:
        return Manifest.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key, problem = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        if key:
            problem = f"{key}: {problem}"
        raise DamagedManifestError(f"{path} is damaged: {problem}") from None
