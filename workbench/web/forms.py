"""Forms made from pydantic models: a model's titles and types give the fields, and its faults find them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from workbench.errors import InvalidInput, Refusal

Data = dict[str, Any]


@dataclass
class FormField:
    """`kind` is text, number, day, choice, flag, group (with `fields`) or list (with groups as `rows`)."""

    name: str
    label: str
    kind: str
    hint: str = ""
    required: bool = False
    value: Any = ""
    choices: list[str] = field(default_factory=list)
    fields: list["FormField"] = field(default_factory=list)
    rows: list["FormField"] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    tag: str | None = None  # a row's `kind`, where the list holds several models

    def __getitem__(self, name: str) -> "FormField":
        return {each.name.rpartition(".")[2]: each for each in self.fields}[name]

    def walk(self) -> Iterator["FormField"]:
        yield self
        for each in (*self.fields, *self.rows):
            yield from each.walk()

    @property
    def is_used(self) -> bool:
        return any(each.errors or each.value or each.rows for each in self.walk())

    @property
    def faults(self) -> list[tuple["FormField", str]]:
        return [(each, error) for each in self.walk() for error in each.errors]

    def show(self, refusal: Refusal) -> "FormField":
        """Put each fault on its field, or on the nearest group that has one."""
        by_name = {each.name: each for each in self.walk()}
        if isinstance(refusal, InvalidInput):
            faults = [(fault.place, fault.cause) for fault in refusal.faults]
        else:
            faults = [("", line) for line in str(refusal).splitlines()]
        for place, cause in faults:
            name = exact = re.sub(r"\[(\d+)\]", r".\1", place)
            while name not in by_name:
                name = name.rpartition(".")[0]
            by_name[name].errors.append(cause if name == exact else f"{place}: {cause}")
        return self


def _options(annotation: Any) -> list[Any]:
    """The types that a field can hold, without None and without metadata."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return _options(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [option for each in get_args(annotation) if each is not NoneType for option in _options(each)]
    return [annotation]


def _kind(info: FieldInfo) -> tuple[str, list[Any]]:
    """The kind of control, with its choices or its models."""
    first = _options(info.annotation)[0]
    if get_origin(first) is Literal:
        return "choice", [str(choice) for choice in get_args(first)]
    if get_origin(first) in (tuple, list):
        items = _options(get_args(first)[0])
        return (
            ("list", items)
            if isinstance(items[0], type) and issubclass(items[0], BaseModel)
            else ("words", [])
        )
    if isinstance(first, type) and issubclass(first, Enum):
        return "choice", [str(choice.value) for choice in first]
    if isinstance(first, type) and issubclass(first, BaseModel):
        return "group", [first]
    return {bool: "flag", Decimal: "number", int: "number", date: "day"}.get(first, "text"), []


def _model_for(models: list[type[BaseModel]], tag: object) -> type[BaseModel] | None:
    if len(models) == 1:
        return models[0]
    return next((model for model in models if model.model_fields["kind"].default == tag), None)


def _shown_fields(model: type[BaseModel], tagged: bool) -> list[tuple[str, FieldInfo]]:
    """An event inherits its currency, which belongs after its own fields. Tick boxes and lists go last."""
    fields = [(name, info) for name, info in model.model_fields.items() if not (tagged and name == "kind")]
    if not tagged:
        return fields
    late = {"flag": 2, "list": 3}
    return sorted(fields, key=lambda item: late.get(_kind(item[1])[0], item[0] in ("currency", "fx_rate")))


def build_form(
    model: type[BaseModel], data: Mapping[str, Any], name: str = "", tag: str | None = None
) -> FormField:
    """The form for `data`, which may be incomplete or wrong."""
    form = FormField(
        name, str(getattr(model, "label", "")), "group", str(getattr(model, "hint", "")), tag=tag
    )
    for key, info in _shown_fields(model, tag is not None):
        form.fields.append(_build_field(f"{name}.{key}".lstrip("."), info, data.get(key)))
    return form


def _build_field(name: str, info: FieldInfo, value: Any) -> FormField:
    kind, options = _kind(info)
    label = info.title or name.rpartition(".")[2].replace("_", " ").capitalize()
    built = FormField(name, label, kind, info.description or "", info.is_required())
    if kind == "group":
        built.fields = build_form(options[0], value or {}, name).fields
        for each in built.fields:
            each.required &= built.required
    elif kind == "list":
        for place, row in enumerate(
            (isinstance(value, list) and value) or ([{}] if built.required and len(options) == 1 else [])
        ):
            if model := _model_for(options, row.get("kind")):
                built.rows.append(
                    build_form(model, row, f"{name}.{place}", row["kind"] if len(options) > 1 else None)
                )
    elif kind == "flag":
        built.value = bool(info.default is True if value is None else value)
    elif kind == "words":
        built.kind, built.value = "text", ", ".join(map(str, value or ()))
    else:
        built.value, built.choices = "" if value is None else str(value), options
        if kind == "choice" and isinstance(info.default, str):
            built.value, built.required = built.value or str(info.default), True
    return built


def read_form(
    model: type[BaseModel], posted: Mapping[str, str], name: str = "", keep_blank: bool = False
) -> Data:
    """What was typed, as data for `parse`. Empty fields, groups and rows are left out."""
    data: Data = {}
    for key, info in model.model_fields.items():
        path = f"{name}.{key}".lstrip(".")
        kind, options = _kind(info)
        typed = posted.get(path, "").strip()
        if kind == "group":
            value: Any = read_form(options[0], posted, path, keep_blank)
        elif kind == "list":
            value = list(_read_rows(options, posted, path, keep_blank))
        elif kind == "flag":
            if bool(typed) != info.default:
                data[key] = bool(typed)
            continue
        else:
            value = [word for word in re.split(r"[,;\s]+", typed) if word] if kind == "words" else typed
        if value:
            data[key] = value
    return data


def _read_rows(models: list[Any], posted: Mapping[str, str], name: str, keep_blank: bool) -> Iterator[Data]:
    for place in _places(posted, name):
        row_name = f"{name}.{place}"
        model = _model_for(models, posted.get(f"{row_name}.kind"))
        if model is None or posted.get("remove") == row_name:
            continue
        row = read_form(model, posted, row_name, keep_blank)
        if keep_blank or any(value is not False for value in row.values()):
            yield row
    if posted.get("add") == name and _model_for(models, posted.get("add_kind")):
        yield {"kind": posted["add_kind"]} if len(models) > 1 else {}


def _places(names: Iterable[str], name: str) -> list[int]:
    found = (re.match(rf"{re.escape(name)}\.([0-9]{{1,4}})\.", each) for each in names)
    return sorted({int(match[1]) for match in found if match})


def reshapes(posted: Mapping[str, str]) -> bool:
    """Whether the post only adds or removes a row, so that the form is shown again unsaved."""
    return "add" in posted or "remove" in posted


def posted_form(model: type[BaseModel], posted: Mapping[str, str]) -> tuple[Data, FormField]:
    """The data that was typed, and the form that shows it again."""
    data = read_form(model, posted, keep_blank=reshapes(posted))
    return data, build_form(model, data)
