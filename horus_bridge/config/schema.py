"""JSON Schemas for editors. Their keys are those that the readers accept."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from horus_bridge.config.keys import TEXT, TEXTS, Schema, mapping_of
from horus_bridge.config.reader import TOP_KEYS
from horus_bridge.convert.generic.dict_tables import DICT_KEYS
from horus_bridge.convert.structs.reader import ENUM_KEYS, FIELD_KEYS, STRUCT_KEYS
from horus_bridge.convert.tables.reader import DEFAULT_FOR, DIRECTIONS, RULE_KEYS, TABLE_KEYS
from horus_bridge.convert.vias import ALL_VIAS

_DIALECT = "http://json-schema.org/draft-07/schema#"
_FLAG: Schema = {"type": "boolean"}
_NUMBER: Schema = {"type": "number"}
_MAPPING: Schema = {"type": ["object", "null"]}
_FIELDS: Schema = {"$ref": "#/definitions/fields"}
# What the values of a table file's keys look like. A key that is not here may have any value.
_SHAPES: dict[str, Schema] = {
    **dict.fromkeys(("horus", "split", "note", "struct", "type", "used", "repr"), TEXT),
    **dict.fromkeys(("ros", "topics", "ignore", "refuse_loss", "order"), TEXTS),
    **dict.fromkeys(("frameless", "thin", "optional", "bare", "packed", "command"), _FLAG),
    **dict.fromkeys(("ros_constants", "horus_constants", "constants", "enum"), _MAPPING),
    **dict.fromkeys(("scale", "offset"), _NUMBER),
    **{key: {"enum": list(DIRECTIONS)} for key in ("direction", "only")},
    "default_for": {"enum": list(DEFAULT_FOR)},
    "via": {"enum": sorted({via.name for via in ALL_VIAS})},
    "layout_hash": {"type": ["string", "integer"]},
    "layout": {"enum": ["c", "rust"]},
    "variants": {"type": ["array", "object"]},
    "fields": _FIELDS,
}


def config_schema() -> Schema:
    keys = {**mapping_of(TOP_KEYS), "type": ["object", "null"]}
    return {"$schema": _DIALECT, "title": "A config of horus_bridge", **keys}


def tables_schema() -> Schema:
    mapped_field = {"anyOf": [TEXTS, _entry(RULE_KEYS, ["ros"])]}
    declared_field = {"anyOf": [TEXT, _entry(FIELD_KEYS, ["type"])]}
    kinds = [
        _entry([*TABLE_KEYS, *DICT_KEYS], ["horus", "ros", "fields"], {"ros": TEXT}),
        _entry(STRUCT_KEYS, ["struct", "fields"], {"fields": _each(declared_field)}),
        _entry(ENUM_KEYS, ["enum", "variants"], {"enum": TEXT}),
    ]
    return {
        "$schema": _DIALECT,
        "title": "A table file of horus_bridge",
        "type": ["array", "null"],
        "items": {"anyOf": kinds},
        "definitions": {"fields": _each(mapped_field)},
    }


def _each(value: Schema) -> Schema:
    return {**_MAPPING, "additionalProperties": value}


def _entry(
    keys: Iterable[str], required: list[str], own_shapes: Mapping[str, Schema] | None = None
) -> Schema:
    shapes = {**_SHAPES, **(own_shapes or {})}
    return {
        "type": "object",
        "properties": {key: shapes.get(key, {}) for key in keys},
        "required": required,
        "additionalProperties": False,
    }
