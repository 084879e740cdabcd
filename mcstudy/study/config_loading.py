"""Turn a file, a bundled name or a mapping into a checked `Config`, and import the user's code."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mcstudy.errors import InputError
from mcstudy.estimation import methods as known
from mcstudy.estimation.methods import user
from mcstudy.study import populations
from mcstudy.study.config import Config
from mcstudy.study.values import as_list, as_whole
from mcstudy.study.yaml_file import read_yaml
from mcstudy.validation import explain, suggestion

Source = str | os.PathLike[str] | Mapping[str, Any]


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
    """Return each method's constants with their defaults, and check those of unused methods too."""
    resolved: dict[str, dict[str, Any]] = {name: {} for name in config.methods}
    for name in dict.fromkeys([*config.methods, *config.options]):
        given = {key: as_whole(value) for key, value in config.options.get(name, {}).items()}
        if name in known.BUILT_IN:
            model = known.BUILT_IN[name].options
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
