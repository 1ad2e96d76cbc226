"""The kinds of value that a job's keys take, as types that pydantic checks."""

import numbers
import os
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from hpcrnot.job import units

# Nothing physical lies beyond, and products of a few such numbers cannot overflow.
LARGEST = 1e30


def _quantity(dimension: units.Dimension) -> BeforeValidator:
    def parse(value: object) -> float:
        number = dimension.parse(value)
        if abs(number) > LARGEST:
            raise ValueError(f"{number:g} is beyond the limit of ±{LARGEST:g}")
        return number

    return BeforeValidator(parse)


def _count(value: object) -> int:
    number = units.NUMBER.parse(value)
    if not number.is_integer():
        raise ValueError(f"must be a whole number, not {units.excerpt(value)}")
    return int(number)


def _path(value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not (path := os.fspath(value)) or "\0" in path:
        raise ValueError(f"must be a path in quotes, not {units.excerpt(value)}")
    return path


def _times(value: Any) -> Any:
    return [value] if isinstance(value, str | numbers.Real) else value


AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
OneOrMore = BeforeValidator(_times)
Positive = Field(ge=1 / LARGEST)
NotNegative = Field(ge=0)

Count = Annotated[int, BeforeValidator(_count)]
FilePath = Annotated[str, BeforeValidator(_path)]
Number = Annotated[float, _quantity(units.NUMBER)]
Atomic = Annotated[float, _quantity(units.ATOMIC)]
Length = Annotated[float, _quantity(units.LENGTH)]
Span = Annotated[float, _quantity(units.TIME)]
Energy = Annotated[float, _quantity(units.ENERGY)]
Rate = Annotated[float, _quantity(units.RATE)]
Chirp = Annotated[float, _quantity(units.CHIRP)]
Angle = Annotated[float, _quantity(units.ANGLE)]
Intensity = Annotated[float, _quantity(units.INTENSITY)]
Frequency = Annotated[Energy, BeforeValidator(units.parse_frequency)]
Seconds = Annotated[float, BeforeValidator(units.parse_duration)]
