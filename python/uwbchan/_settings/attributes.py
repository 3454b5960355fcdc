"""A setting is no attribute. One that was assigned as such would do nothing."""

from __future__ import annotations

from typing import Any, NoReturn

from .specs import SPECS


class RefusesAssignment:
    """Answers `channel.snr_db = 0` with the call that does it."""


def _refusing(name: str) -> property:
    def read(self: Any) -> NoReturn:
        raise AttributeError(f"{name} is a setting, and no attribute: read it from `settings`")

    def assign(self: Any, value: Any) -> NoReturn:
        cure = f"call configure({name}=...)"
        if not SPECS[name].live:
            cure = f"configure cannot change this one, so make a new channel with {name}=..."
        raise AttributeError(f"{name} is a setting, and cannot be assigned: {cure}")

    return property(read, assign)


for _name in SPECS:
    setattr(RefusesAssignment, _name, _refusing(_name))
