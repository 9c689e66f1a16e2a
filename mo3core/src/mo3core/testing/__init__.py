"""Property tests for rules. This needs Hypothesis and pytest.

Attributes:
    strategies: The module of Hypothesis strategies, for properties of your own.
"""

from mo3core.testing import strategies
from mo3core.testing._kit import ConformanceError, check_rule, checks_for, conformance_tests
from mo3core.testing._limits import limit_breaches

__all__ = [
    "ConformanceError",
    "check_rule",
    "checks_for",
    "conformance_tests",
    "limit_breaches",
    "strategies",
]
