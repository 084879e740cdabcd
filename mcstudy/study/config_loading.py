"""Turn a file, a bundled name or a mapping into a checked `Config`, and import the user's code."""

import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mcstudy.errors import InputError, RunError
from mcstudy.estimation import methods as known
from mcstudy.sample import is_complete
from mcstudy.study import designs, populations, sampling
from mcstudy.study.config import Config, UserCode, takes_coarse
from mcstudy.study.user_code import loading, probing
from mcstudy.study.values import as_whole
from mcstudy.study.yaml_file import read_yaml
from mcstudy.validation import explain, suggestion

Source = str | os.PathLike[str] | Mapping[str, Any]


def load_config(source: Source, replications: int | None = None) -> tuple[Config, UserCode]:
    """Return the config with every default filled in, and the user's code."""
    if isinstance(source, Mapping):
        label, raw = "config", source
    else:
        path = _locate(source)
        label, raw = str(path), read_yaml(path)
    if not isinstance(raw, Mapping):
        raise InputError(f"{label}: a config is a list of 'key: value' lines, such as 'seed: 1'")
    keys, given = loading.replace_functions_by_names(raw)
    if replications is not None:
        keys["replications"] = replications
    try:
        config = Config.model_validate(keys)
        config = config.model_copy(update={"options": _resolve_options(config)})
        _check_method_names(config, given)
        code = loading.import_code(config, given)
        _check_population(config, code)
        _check_design(config, code)
        _try_recording(config, code)
        _check_threshold_parameters(config, code)
    except ValidationError as error:
        raise InputError(f"{label}: {explain(error, Config)}") from None
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    return config, code


def _check_method_names(config: Config, given: UserCode) -> None:
    for name in config.methods:
        if name not in given:
            try:
                known.check_name(name)
            except InputError as error:
                raise InputError(f"methods: {error}") from None


def _check_population(config: Config, code: UserCode) -> None:
    """Refuse a population that fails for one of the cells."""
    if not (name := config.population):
        return
    for lam in config.lam:
        try:
            populations.check(populations.function(name, code), lam)
            if "mean" in config.targets:
                populations.check_mean(populations.function(name, code), lam)
        except Exception as error:
            raise InputError(f"population: {name} fails at lam = {lam}: {error}") from error


def _check_design(config: Config, code: UserCode) -> None:
    """Refuse a built-in design that cannot be placed in one of the cells."""
    if not isinstance(config.recording, designs.Design):
        return
    for cell in config.cells:
        try:
            config.recording.check(sampling.truth_of(config, cell, code))
        except Exception as error:
            raise InputError(f"recording: at lam = {cell.lam}, {error}") from error


def _try_recording(config: Config, code: UserCode) -> None:
    """Try the user's recording on a few samples, so that a plain mistake leaves no folder."""
    if "recording" not in code:
        return
    unable = [known.BUILT_IN[name] for name in config.methods if not takes_coarse(name)]
    for case in probing.cases_of(config)[: None if unable else 1]:
        truth, first = sampling.truth_of(config, case.cell, code), case.replication
        try:
            x = sampling.draw(config, case.cell, truth, first, first + 1, code)
        except RunError as error:
            raise InputError(str(error)) from error
        if unable and not is_complete(x):
            raise InputError(f"recording: {known.refusal(unable[0])}")


def _check_threshold_parameters(config: Config, code: UserCode) -> None:
    """Refuse a user's estimator that cannot be told a known threshold."""
    for name in config.methods:
        if config.known_threshold and name in code and not _takes_threshold(code[name]):
            raise InputError(
                f"known_threshold: {name} cannot be told it; give it a parameter named "
                "threshold, as in def estimate(x, threshold)"
            )


def _takes_threshold(estimator: Callable[..., Any]) -> bool:
    try:
        parameter = inspect.signature(estimator).parameters.get("threshold")
    except (TypeError, ValueError):  # a compiled function may have no signature
        return False
    return parameter is not None and parameter.kind != parameter.POSITIONAL_ONLY


def _resolve_options(config: Config) -> dict[str, dict[str, Any]]:
    """Return each method's constants with their defaults, and check those of unused methods too."""
    resolved: dict[str, dict[str, Any]] = {name: {} for name in config.methods}
    for name in dict.fromkeys([*config.methods, *config.options]):
        given = {key: as_whole(value) for key, value in config.options.get(name, {}).items()}
        if name in known.BUILT_IN:
            model = config.options_type(name)
            try:
                values = model(**given).model_dump()
            except ValidationError as error:
                raise InputError(explain(error, model, f"options.{name}.")) from None
            if name in resolved:
                resolved[name] = values
        elif given:
            hint = suggestion(name, known.BUILT_IN)
            raise InputError(f"options: {name!r} is not a built-in method{hint}")
    return resolved


def _locate(source: str | os.PathLike[str]) -> Path:
    """Find a config by its path, or else among the bundled ones."""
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
