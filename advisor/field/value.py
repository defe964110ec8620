"""The base of every frozen value, and the plain types they share."""

from datetime import UTC
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Instant = Annotated[AwareDatetime, AfterValidator(lambda time: time.astimezone(UTC))]

# Strict, so that `true` or "1,5" in the settings is an error and never a number.
Number = Annotated[float, Field(strict=True, ge=-1e15, le=1e15)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=1e15)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1e15)]


def _printable(name: str) -> str:
    if not name.isprintable() or name != name.strip():
        raise ValueError("a name holds no control characters, and no space at either end")
    return name


Name = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_printable)]


class Value(BaseModel):
    """Frozen, finite and free of unknown keys.

    Values are stored as JSON, so a field added later needs a default and none may be renamed.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
