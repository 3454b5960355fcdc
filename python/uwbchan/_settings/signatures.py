"""Shows `help` and `inspect` the keywords that `**settings` stands for."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from .specs import specs

Function = TypeVar("Function", bound=Callable[..., Any])


class _Unchanged:
    """The default of a keyword that `configure` leaves as it is."""

    def __repr__(self) -> str:
        return "<unchanged>"


def takes_settings(
    *scopes: str, live: bool = False, without: Collection[str] = (), **defaults: Any
) -> Callable[[Function], Function]:
    """Spell out the settings of `scopes` in a function's signature. It runs as it did."""

    def spell_out(function: Function) -> Function:
        signature = inspect.signature(function)
        named = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        keywords = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=_Unchanged() if live else defaults.get(name, spec.default),
                annotation=spec.kind.annotation,
            )
            for name, spec in specs(*scopes, live=live).items()
            if name not in signature.parameters and name not in without
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*named, *keywords])
        return function

    return spell_out
