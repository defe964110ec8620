"""The templates, for pages and for reports alike. Every value is escaped."""

from urllib.parse import urlencode

import jinja2

from advisor.service.gains import gain_taken
from advisor.web import display

_FILTERS = (
    "amount count days_around decimals fitted_oil limit_name most_important_first sentence setpoint"
    " signed span step_residuals step_test_end tightest_first whole words"
)


def link(path: str, /, **query: object) -> str:
    """Without `web.path_prefix`, which a template's `url` and every redirect add."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("advisor.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
TEMPLATES.filters |= {name: getattr(display, name) for name in _FILTERS.split()}
TEMPLATES.filters["gain_taken"] = gain_taken
TEMPLATES.tests["over"] = display.is_over
TEMPLATES.globals["link"] = link
