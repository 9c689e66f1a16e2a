"""Property tests for rules. This needs Hypothesis and pytest: `pip install "mo3core[testing]"`."""

from mo3core.testing import strategies
from mo3core.testing._limits import limit_breaches

__all__ = ["limit_breaches", "strategies"]
