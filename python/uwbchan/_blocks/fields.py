"""Has a block follow the fields of its GRC dialog, whose variables change while it runs.

GRC calls each callback that mentions a variable when that variable changes. So a block has a
`set_field` callback for each field, and then `apply_fields`, which mentions them all.
"""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import Any

from .._base.log import log
from .._room.edits import ABSENT, is_same

Fields = dict[Any, Any]

# GRC updates variables that depend on another one at a time, so the next may mend a refusal.
_SECONDS_TO_MEND = 0.1


class FollowsFields:
    """Passes on the fields that have changed, together. Other settings stay as they are."""

    def _begin_fields(self, name: str, fields: Mapping[Any, Any]) -> None:
        self._name_in_log = name
        self._shown_fields: Fields = dict(fields)
        self._fresh_fields: Fields = {}
        self._refused_fields: list[Fields] = []  # each change that waits, from the oldest
        self._complaint: threading.Timer | None = None
        self._fields_lock = threading.Lock()

    def _change_fields(self, changes: Fields) -> None:
        """All, or none if it raises."""
        raise NotImplementedError

    def set_field(self, name: str, value: Any) -> None:
        """For GRC's callbacks: what a field now gives. It acts at `apply_fields`."""
        self._note_fields({name: value})

    def apply_fields(self, mention: object = None) -> None:
        """For GRC's callbacks: the fields that have changed act together, or the cause is logged.

        A refused change is tried again with each later one. `mention` is not used.
        """
        with self._fields_lock:
            fresh, self._fresh_fields = self._fresh_fields, {}
            if not fresh:
                return
            older = (_without(change, fresh) for change in self._refused_fields)
            self._refused_fields = [*filter(None, older), fresh]
            if error := self._try_refused_fields():
                self._complain(error)
            elif self._complaint and not self._refused_fields:
                self._complaint.cancel()

    def _try_refused_fields(self) -> str | None:
        """The newest change, with as many before it as can be. Gives why not even that acts."""
        changes = self._refused_fields
        for first in range(len(changes)):
            try:
                self._change_fields({k: v for each in changes[first:] for k, v in each.items()})
            except Exception as error:  # PyQt ends a program whose callback raises
                cause = str(error)
            else:
                del changes[first:]
                return None
        return cause

    def _note_fields(self, fields: Mapping[Any, Any]) -> None:
        with self._fields_lock:
            for key, value in fields.items():
                if not is_same(self._shown_fields.get(key, ABSENT), value):
                    self._shown_fields[key] = self._fresh_fields[key] = value

    def _complain(self, cause: str) -> None:
        """In place of any complaint that is not yet logged."""
        if self._complaint:
            self._complaint.cancel()
        line = ("%s kept its settings: %s", self._name_in_log, cause)
        self._complaint = threading.Timer(_SECONDS_TO_MEND, log.error, line)
        self._complaint.start()


def _without(fields: Fields, others: Fields) -> Fields:
    return {key: value for key, value in fields.items() if key not in others}
