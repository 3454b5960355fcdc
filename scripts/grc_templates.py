"""The Mako templates in which a GRC field becomes Python, for generate.py.

In a template, a field's name stands for its Python code, and `name()` for its value. An emptied
field's code is nothing, or `''` if it holds text.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

AUTOMATIC = "automatic"  # in a menu of texts, for a setting that is not given
_TEXTS = ("string", "file_open", "file_save")


def code_of(field: Mapping[str, Any]) -> str:
    return f"${{{_code(field)}}}"


def code_if(field: Mapping[str, Any], condition: str, fields: Iterable[Mapping[str, Any]]) -> str:
    """The field's default while a condition on the `fields` does not hold.

    The flowgraph itself tests that, since its variables may change those.
    """
    name, unset = field["id"], _unset(field)
    names = re.compile(rf"(?<![\w'.-])({'|'.join(each['id'] for each in fields)})(?![\w'(-])")
    by_name = {each["id"]: each for each in fields}
    codes = [f"{each} or {_unset(by_name[each])!r}" for each in names.findall(condition)]
    text = f"(%s) if {names.sub('(%s)', condition)} else {unset}"
    return (
        f"${{{unset!r} if ({_code(field)}) == {unset!r} "
        f"else {text!r} % ({', '.join([name, *codes])})}}"
    )


def _code(field: Mapping[str, Any]) -> str:
    """With the default in place of an emptied field. GRC itself refuses an emptied number."""
    name, default = field["id"], field["default"]
    if field["dtype"] in ("raw", "bool"):
        return f"{name} or {_unset(field)!r}"
    if field["dtype"] in _TEXTS and default:
        return f"{_unset(field)!r} if {name} in (repr(''), repr({default!r})) else {name}"
    return str(name)


def _unset(field: Mapping[str, Any]) -> str:
    """The code of its default."""
    default = field["default"]
    if field["dtype"] in _TEXTS:
        return "None" if default == AUTOMATIC else repr(default)
    return default or "None"


def codes_of(fields: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    return {field["id"]: code_of(field) for field in fields}


def room_code(built_in: Iterable[str], default: str) -> str:
    """The Room File if there is one, or else the Room.

    GRC takes a text field's expression for text unless it gives text. So what looks like Python,
    and is no built-in model, is passed on as it was typed.
    """
    words = tuple(name for name in built_in if name.isidentifier())
    return (
        f"<% text = model() or {default!r}; is_quoted = model == repr(model()); "
        "is_python = text.isidentifier() or text.endswith((')', ']')) or ' else ' in text; "
        f"room = (text if is_python and text not in {words} else repr(text)) "
        "if is_quoted else model %>"
        "${room if model_file == repr('') else '%s or (%s)' % (model_file, room)}"
    )


def callbacks(codes: Mapping[str, str]) -> list[str]:
    """See `_blocks/fields.py`. GRC would take a keyword that is a variable's name for that one."""
    each = [f"self.${{id}}.set_field({name!r}, {code})" for name, code in codes.items()]
    return [*each, f"self.${{id}}.apply_fields(lambda: [{', '.join(codes.values())}])"]
