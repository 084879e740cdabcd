"""The list of methods."""

from mcstudy.errors import InputError
from mcstudy.estimation.methods import bisection, direct, fiducial, grouped, lmoments, newton, user
from mcstudy.estimation.methods.contract import Method
from mcstudy.validation import suggestion

BUILT_IN = {
    method.name: method
    for method in (
        direct.METHOD,
        fiducial.METHOD,
        bisection.METHOD,
        newton.METHOD,
        lmoments.METHOD,
        grouped.METHOD,
    )
}
DEFAULT = direct.METHOD.name


def check_name(name: str) -> str:
    """Refuse a name that is neither built in nor of the form `module:function`."""
    if name not in BUILT_IN and not user.REFERENCE.fullmatch(name):
        hint = suggestion(name, BUILT_IN)
        raise InputError(
            f"unknown method {name!r}{hint}; use {', '.join(BUILT_IN)} or module:function"
        )
    return name


def resolve(method: str | user.Estimator) -> Method:
    """The method of that name. This imports the user's module, if it names one."""
    if callable(method):
        return user.as_method(user.name_of(method), method)
    if not isinstance(method, str):
        raise InputError(f"a method is a name or a function, not {method!r}")
    if check_name(method) in BUILT_IN:
        return BUILT_IN[method]
    return user.as_method(method, user.import_estimator(method))


def refusal(method: Method) -> str:
    """Why a method without `solve_censored` cannot go on, and which can."""
    able = ", ".join(name for name, other in BUILT_IN.items() if other.solve_censored)
    return f"the method {method.name} takes no censored values or vast counts; these do: {able}"
