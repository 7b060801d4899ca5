"""Send the metadata of a search, such as weights, to its candidates, its scorer and its splitter.

Wherever ``GridSearchCV`` would run, the metadata go where it would send them. Under scikit-learn's
metadata routing, it refuses a ``sample_weight`` or ``censored`` that an object could take but has
neither requested nor declined. Here such an object gets them.
"""

from inspect import signature
from typing import Any, NamedTuple

from sklearn import get_config
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

from skstable._fitting.models import row_arguments, unwrap_model
from skstable._utils import warn
from skstable.model_selection._scorers import scorer_name

# These metadata describe the rows, and both a fit and a score may take them.
ROW_ARGUMENTS = "sample_weight", "censored"


class Metadata(NamedTuple):
    """The keyword arguments of each candidate's `fit` and of the scorer, and any groups."""

    fit: list[dict[str, Any]]
    score: dict[str, Any]
    groups: Any


def is_routing_enabled() -> bool:
    """Return whether the user has turned on scikit-learn's metadata routing."""
    return get_config()["enable_metadata_routing"]


def score_consumers(candidates: list[Any], scoring: Any, scorer: Any) -> list[Any]:
    """Return the objects whose requests decide what the scorer gets.

    Without a `scoring`, those are the models themselves, as if their own `score` were called.
    """
    return [*map(unwrap_model, candidates)] if scoring is None else [scorer]


def search_router(owner: str, candidates: list[Any], scorers: list[Any], cv: Any) -> MetadataRouter:
    """Return the router of a search, which tells scikit-learn what its parts request."""
    router = MetadataRouter(owner=owner)
    router.add(splitter=cv, method_mapping=MethodMapping().add(caller="fit", callee="split"))
    fitting = MethodMapping().add(caller="fit", callee="fit")
    scoring = MethodMapping().add(caller="fit", callee="score").add(caller="score", callee="score")
    for name, parts, mapping in ("estimator", candidates, fitting), ("scorer", scorers, scoring):
        router.add(**{f"{name}{k}": part for k, part in enumerate(parts)}, method_mapping=mapping)
    return router


def _requested(consumer: Any, method: str, params: dict[str, Any]) -> dict[str, Any]:
    """Return the `params` for a `method` of `consumer`, under the names by which it takes them."""
    mapping = MethodMapping().add(caller="fit", callee=method)
    router = MetadataRouter(owner="StableSearchCV").add(consumer=consumer, method_mapping=mapping)
    try:
        return dict(router.route_params(caller="fit", params=params)["consumer"][method])
    except UnsetMetadataPassedError as error:
        unset = set(error.unrequested_params)
        if not unset <= {*ROW_ARGUMENTS, "groups"}:
            raise
    rest = {name: value for name, value in params.items() if name not in unset}
    unasked = {name: params[name] for name in ROW_ARGUMENTS if name in unset}
    return _requested(consumer, method, rest) | unasked


def score_arguments(scorers: list[Any], params: dict[str, Any]) -> dict[str, Any]:
    """Return the `params` that any of the `scorers` asks for, since all candidates score alike."""
    return {
        name: value
        for scorer in scorers
        for name, value in _requested(scorer, "score", params).items()
    }


def route_by_request(
    candidates: list[Any], scorers: list[Any], cv: Any, params: dict[str, Any]
) -> Metadata:
    """Share out `params` under metadata routing. `scorers` comes from `score_consumers`."""
    router = search_router("StableSearchCV", candidates, scorers, cv)
    others = {name: params[name] for name in params if name not in (*ROW_ARGUMENTS, "groups")}
    router.validate_metadata(method="fit", params=others)
    unrequested = set(ROW_ARGUMENTS) & set(params) - router.consumes("fit", params)
    for candidate in candidates:
        if unwrap_model(candidate) is candidate:
            row_arguments(candidate, **{name: params[name] for name in unrequested})
    return Metadata(
        [_requested(candidate, "fit", params) for candidate in candidates],
        score_arguments(scorers, params),
        _requested(cv, "split", params).get("groups"),
    )


def route_by_name(candidates: list[Any], scorer: Any, params: dict[str, Any]) -> Metadata:
    """Share out `params` without metadata routing.

    The splitter gets the groups, and the candidates get all the rest. The scorer also gets
    ``sample_weight`` and ``censored``, if it takes them.
    """
    fit = {name: value for name, value in params.items() if name != "groups"}
    score = {name: fit[name] for name in ROW_ARGUMENTS if name in fit}
    for candidate in candidates:
        row_arguments(candidate, **score)
        if unwrap_model(candidate) is candidate and (unknown := set(fit) - set(score)):
            raise TypeError(f"fit got an unexpected keyword argument {min(unknown)!r}.")
    parameters = signature(scorer).parameters
    if not any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters.values()):
        taken = set(parameters)
        if scorer_name(scorer) == "tail":
            taken.remove("censored")
        for name in [name for name in score if name not in taken]:
            warn(f"The scorer {scorer!r:.80} does not support {name}, and ignores it.")
            del score[name]
    return Metadata([fit] * len(candidates), score, params.get("groups"))
