"""The manifest, study.json, says what a folder's results are and which configs may add to them."""

import importlib.metadata
import json
import platform
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, ValidationError, model_validator

from mcstudy.errors import InputError
from mcstudy.estimation.methods.contract import Options, Rate
from mcstudy.study import corrections, sampling
from mcstudy.study.config import (
    FACTORS,
    FORMAT_3_KEYS,
    SAMPLE_KEYS,
    Cell,
    Config,
    UserCode,
    method_of,
)
from mcstudy.study.measures import BY_NAME
from mcstudy.study.store.parts import write_atomically
from mcstudy.study.user_code import digests
from mcstudy.study.user_code.probing import Probe
from mcstudy.version import __version__

FILE = "study.json"
FORMAT = 3  # the newest; a study is stored in the oldest format that can hold it


class DamagedManifestError(InputError):
    """study.json is ours, or may be, but cannot be read."""


class MethodRecord(BaseModel):
    rate: Rate
    options: dict[str, Any]
    code: dict[str, str]  # the digests that 0.1 and 0.2 stored of a user's estimator


class CodeRecord(BaseModel):
    """A study knows one of the user's functions by its digests and by its answers."""

    digests: dict[str, str]
    probe: Probe


class Manifest(BaseModel):
    format_version: int
    config: Config  # of the latest run
    # A folder only grows, so these four also hold what earlier runs asked for.
    methods: dict[str, MethodRecord]
    measures: list[str]
    factors: list[Literal[FACTORS]] = []  # type: ignore[valid-type]
    user_code: dict[str, CodeRecord] = {}  # by the keys of a UserCode
    revisions: dict[str, int] = {}  # of the corrected methods that the results are of; else 0
    population_code: dict[str, str] = {}  # the digests that 0.2 stored of a user's population
    # The first run's first λ, then some values of the population's law at that λ.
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
        for name in self.methods:
            self.options_of(name)
        return self

    @property
    def config_with_all_options(self) -> Config:
        """The latest config, with the constants of the methods that only earlier runs named."""
        options = {name: record.options for name, record in self.methods.items()}
        return self.config.model_copy(update={"options": options})

    def options_of(self, method: str) -> Options:
        """Return the constants of any method that the folder holds."""
        return self.config.options_type(method)(**self.methods[method].options)

    @classmethod
    def new(cls, config: Config, code: UserCode) -> Self:
        """Describe a study that has nothing stored, and whose code has yet to be probed."""
        methods = {
            name: MethodRecord(rate=method_of(name, code).rate, options=options, code={})
            for name, options in config.options.items()
        }
        user_code = {
            key: CodeRecord(digests=digests.digests(function), probe=Probe())
            for key, function in code.items()
        }
        libraries = ("numpy", "numba", "scipy", "pandas", "pyarrow", "joblib")
        versions = {"mcstudy": __version__, "python": platform.python_version()}
        versions |= {name: importlib.metadata.version(name) for name in libraries}
        return cls(
            format_version=_oldest_format(config),
            config=config,
            methods=methods,
            measures=config.measures,
            factors=config.factors,
            user_code=user_code,
            population_check=_population_check(config, config.lam[0], code),
            versions=[versions],
            bit_generator=sampling.BIT_GENERATOR.__name__,
            check_draws=sampling.check_draws(config.seed),
        )

    def continued_by(self, new: Self, folder: Path, code: UserCode) -> Self:
        """Return the manifest after a run of `new`, or refuse a run that would splice designs.

        The user's code is compared by its digests only, as a probe needs a worker.
        """
        current = corrections.current_revisions()
        for name, revision in self.revisions.items():
            if revision > current.get(name, 0):
                raise InputError(
                    f"{folder} is from a later mcstudy, which has corrected {name}. Upgrade "
                    "mcstudy to add to it."
                )
        if differences := list(self._differences(new, code)):
            raise different_study(folder, differences)
        methods = self.methods | {k: v for k, v in new.methods.items() if k not in self.methods}
        update = {
            "format_version": max(self.format_version, new.format_version),
            "config": new.config,
            "methods": methods,
            "measures": list(dict.fromkeys(self.measures + new.measures)),
            "factors": [name for name in FACTORS if name in self.factors + new.factors],
            "complete": self.complete and self.config == new.config,
        }
        return self.model_copy(update=update)

    def with_current_revisions(self) -> Self:
        """Return the manifest of results that have every correction, which takes format 3."""
        update = {
            "format_version": max(self.format_version, 3),
            "revisions": corrections.current_revisions(),
        }
        return self.model_copy(update=update)

    def stream_matches(self) -> bool:
        """Tell whether this installation draws the samples that the study drew."""
        return self.bit_generator == sampling.BIT_GENERATOR.__name__ and same_draws(
            self.check_draws, sampling.check_draws(self.config.seed)
        )

    def function_changed(self, key: str, function: Callable[..., Any]) -> bool:
        """Tell whether one of the user's functions has been edited since it was stored."""
        if key in self.user_code:
            stored = self.user_code[key].digests
        elif key in self.methods:
            stored = self.methods[key].code
        else:
            stored = self.population_code if key == "population" else {}
        return digests.function_changed(stored, function)

    def population_differs(self, code: UserCode) -> bool:
        """Tell whether the population of the stored name gives other values than it did."""
        if not (stored := self.population_check):
            return False
        now = _population_check(self.config, stored[0], code)
        return len(now) != len(stored) or not np.allclose(stored, now, rtol=1e-9, atol=0)

    def _differences(self, new: Self, code: UserCode) -> Iterator[str]:
        fixed = ["seed", "mu", "sigma", *SAMPLE_KEYS, "known_threshold"]
        fixed += [key for name in BY_NAME if name in self.measures for key in BY_NAME[name].fixes]
        there, now = self.config.model_dump(), new.config.model_dump()
        defaults = {key: field.default for key, field in Config.model_fields.items()}
        pairs = {key: (there.get(key, defaults[key]), now.get(key, defaults[key])) for key in fixed}
        for name in [name for name in new.methods if name in self.methods]:
            stored, asked = dict(self.options_of(name)), dict(new.options_of(name))
            for key in stored | asked:
                pairs[f"options.{name}.{key}"] = stored.get(key), asked.get(key)
        edited = [key for key in code if self.function_changed(key, code[key])]
        is_same_name = self.config.population == new.config.population
        if is_same_name and "population" not in edited and self.population_differs(code):
            edited.append("population")
        yield from map(changed, edited)
        for key, (before, after) in pairs.items():
            if before != after:
                yield f"{key} is {before} there and {after} now"
        if not self.stream_matches():
            yield (
                "the random stream differs from the stored check draws (made with NumPy "
                f"{self.versions[0].get('numpy')} and {self.bit_generator})"
            )

    def write(self, folder: Path) -> None:
        content = self.model_dump()
        if self.format_version < 3:
            del content["revisions"]
        if self.format_version == 1:
            del content["factors"], content["population_code"], content["population_check"]
        if not self.user_code:
            del content["user_code"]
        text = json.dumps(content, indent=2) + "\n"
        write_atomically(folder / FILE, text.encode(), durable=True)


def _oldest_format(config: Config) -> int:
    """Return the oldest format whose readers understand everything that the config asks for."""
    has_digits = any("digits" in options for options in config.options.values())
    if has_digits or "goodness" in config.measures:
        return 3
    if any(getattr(config, key) for key in FORMAT_3_KEYS):
        return 3
    return 2 if config.factors or config.population else 1


def _population_check(config: Config, lam: float, code: UserCode) -> list[float]:
    if not config.population:
        return []
    truth = sampling.truth_of(config, Cell(config.n[0], lam), code)
    return [lam, *truth.values(np.linspace(-2.9, 3, 8)).tolist()]


def changed(key: str, evidence: str = "") -> str:
    """Say that one of the user's functions has changed, and how that shows."""
    what = f"the {key}" if key in SAMPLE_KEYS else f"the code of {key}"
    text = f"{what} has changed"
    if evidence:
        text += f", or a file or a library that it uses: {evidence}"
    if key not in SAMPLE_KEYS:
        text += " (rename it to keep both)"
    return text


def different_study(folder: Path, differences: list[str]) -> InputError:
    """Make the error that refuses to add to a folder."""
    return InputError(
        f"{folder} holds a different study: {'; '.join(differences)}. Use --out to write to "
        "another folder, or --overwrite to discard the stored results."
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
