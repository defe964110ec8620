"""What runs in a what-if's own process."""

import os
from pathlib import Path
from typing import Any

_LOWEST_PRIORITY = 19


def solve(job: dict[str, Any]) -> dict[str, Any]:
    os.nice(_LOWEST_PRIORITY)
    # Only now, since loading these is most of the work of a small what-if.
    from threadpoolctl import threadpool_limits

    from advisor.advise.recommend import recommend
    from advisor.field.errors import AdvisorError
    from advisor.field.inputs import AdviceInputs
    from advisor.model.factory import open_model
    from advisor.settings.load import parse_settings

    try:
        settings = parse_settings(job["settings"], Path(job["folder"]))
        inputs = AdviceInputs.model_validate(job["inputs"])
        with threadpool_limits(1), open_model(settings, inputs.calibration, inputs.diagnoses) as model:
            return {"advice": recommend(settings, inputs, model).recommendation.model_dump(mode="json")}
    except AdvisorError as error:
        return {"refusal": str(error)}
