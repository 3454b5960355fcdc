"""The way to the C++ module, which may not have been built."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from functools import cache, wraps
from types import ModuleType
from typing import Any, TypeVar, cast

Loop = TypeVar("Loop", bound=Callable[..., Any])


def native_module() -> ModuleType:
    """Raises ImportError if it was not built or does not load."""
    return importlib.import_module(".._native", __package__)


def natively(twin: Loop) -> Loop:
    """The C++ loop of the same name, where that was built. `__wrapped__` is the NumPy one."""

    @cache
    def best() -> Any:
        try:
            return getattr(native_module(), twin.__name__.lstrip("_"))
        except ImportError:
            return twin

    return cast(Loop, wraps(twin)(lambda *arguments: best()(*arguments)))
