"""Parameters, each declared once with its default, range, description, published value and tuning range."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from mottrack.core.errors import InputError, unknown_name

SAME: Any = object()


@dataclass(frozen=True)
class Declaration:
    """Everything that `param` was told about one parameter."""

    default: Any
    description: str
    paper: Any = SAME
    tune: tuple[Any, ...] | None = None
    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    lt: float | None = None

    def field(self) -> Any:
        info = Field(
            self.default, description=self.description, ge=self.ge, gt=self.gt, le=self.le, lt=self.lt
        )
        info.metadata.append(self)
        return info


def param(
    default: Any,
    description: str,
    *,
    paper: Any = SAME,
    tune: tuple[Any, ...] | None = None,
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    lt: float | None = None,
) -> Any:
    """Declare a parameter.

    `paper` is its value under `preset: paper`. `tune` is what `mottrack tune` searches: (low, high) for a
    number, otherwise the choices. `ge`, `gt`, `le` and `lt` bound the valid values.
    """
    return Declaration(default, description, paper, tune, ge, gt, le, lt).field()


class ParamError(InputError):
    """A bad parameter. `key` lets a config reader point to its line."""

    key: str | None = None


class Params(BaseModel):
    """The validated, immutable parameters of a tracker, detector or appearance model."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    preset: Literal["default", "paper"] = param(
        "default", "'paper' gives the published method and settings; parameters that you set still win."
    )

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or values.get("preset") != "paper":
            return values
        published = {name: one.paper for name, one in cls.declarations().items() if one.paper is not SAME}
        return published | dict(values)

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        """Each parameter's declaration; a plain pydantic field gets one made from its default."""
        return {
            name: next(
                (item for item in field.metadata if isinstance(item, Declaration)),
                Declaration(field.default, field.description or ""),
            )
            for name, field in cls.model_fields.items()
        }

    @classmethod
    def redeclare(cls, name: str, **changes: Any) -> Any:
        """This class's declaration of `name` with other values, for use in a subclass."""
        return replace(cls.declarations()[name], **changes).field()

    @classmethod
    def parse(cls, values: Mapping[str, Any], owner: str) -> Self:
        """Validate `values`, naming `owner` and the cause when one is wrong."""
        try:
            return cls.model_validate(dict(values))
        except ValidationError as invalid:
            problem = invalid.errors()[0]
        key = str(problem["loc"][0]) if problem["loc"] else None
        reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if problem["type"] == "extra_forbidden" and len(problem["loc"]) == 1:
            reason = unknown_name("parameter", key, cls.model_fields)
        elif problem["type"] == "missing":
            reason = f"parameter '{key}' is required"
        elif key is not None:
            reason = f"parameter '{key}' is {problem['input']!r}: {reason}"
        error = ParamError(f"{owner}: {reason}")
        error.key = key
        raise error


class Component:
    """Something with declared parameters. A subclass sets `Params` and annotates `params` to match."""

    Params: ClassVar[type[Params]] = Params
    params: Any

    def __init__(self, **params: Any) -> None:
        self.params = self.Params.parse(params, type(self).__name__)
