"""Numbers with limits, which are checked wherever they are read."""

from typing import Annotated

from msgspec import Meta

Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Decimals = Annotated[int, Meta(ge=0, le=10)]
