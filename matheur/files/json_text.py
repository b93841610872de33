"""What our two JSON formats share: careful parsing, the format tag, and a layout of one record per line."""

import json
import re
import reprlib
from typing import Any

from matheur.errors import InputError
from matheur.files import limits

_TAG = re.compile(r"matheur-([a-z]+)/([0-9]{1,9})")
_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|([\[{])|([\]}])', re.S)


def looks_like_json(text: str) -> bool:
    """Whether the text starts like a JSON object or list, perhaps after comments, which `load` will name."""
    return re.match(r"\s*[{\[]|(?:\s*+(?://|/\*|#|```).*+)++\s*+\{", text) is not None


def load(text: str, expected_tag: str | None) -> dict[str, Any]:
    """Parse a JSON object and remove its `format` key, which must be `expected_tag` if both are there."""
    _check_nesting(text)
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the JSON ends too early; is the file truncated?" if cut else f"not valid JSON: {error.msg}"
        if text.startswith(("//", "/*", "#", "```"), error.pos):
            cause = "JSON allows no comments or code fences; delete this one"
        elif not cut and text[error.pos] in "]}" and text[: error.pos].rstrip().endswith(","):
            cause = "not valid JSON: delete the trailing comma before this bracket"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON has a number with too many digits") from None
    if not isinstance(data, dict):
        raise InputError("the JSON must be an object, in braces, not a list")
    if (tag := data.pop("format", expected_tag)) != expected_tag and expected_tag is not None:
        raise InputError(f"format: {_wrong_tag(tag, expected_tag)}")
    return data


def dump(data: dict[str, Any]) -> str:
    """Strict JSON with a line for each key, and for each record or matrix row."""
    entries = []
    for key, value in data.items():
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            text = "[\n    " + ",\n    ".join(map(_compact, value)) + "\n  ]"
        else:
            text = _compact(value)
        entries.append(f'  "{key}": {text}')
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _check_nesting(text: str) -> None:
    depth = 0
    for token in _BRACKETS.finditer(text):
        depth += bool(token[1]) - bool(token[2])
        if depth > limits.NESTING:
            raise InputError(f"the JSON is nested too deeply: the limit is {limits.NESTING} levels")
        if depth < 0:
            return


def _compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            owner = dict(pairs).get("id")
            where = "one object" if owner is None else f"the record with id {reprlib.repr(owner)}"
            raise InputError(f"the key {key!r} is repeated in {where}")
        record[key] = value
    return record


def _wrong_tag(tag: Any, expected_tag: str) -> str:
    kind, version = expected_tag.removeprefix("matheur-").split("/")
    found = _TAG.fullmatch(tag) if isinstance(tag, str) else None
    if found and found[1] != kind:
        return f"this is a {found[1]} file, where a {kind} file is expected"
    if found and int(found[2]) > int(version):
        return f"{tag!r} is newer than the {expected_tag!r} that this version reads; upgrade matheur"
    return f"must be {expected_tag!r}, not {reprlib.repr(tag)}"
