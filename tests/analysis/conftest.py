import pytest

import bmsdbc


@pytest.fixture
def check(write):
    return lambda log, **options: bmsdbc.check_log(write(log), **options)


@pytest.fixture
def causes(check):
    """The errors and warnings that are no symptoms."""
    return lambda log, **options: [f for f in check(log, **options).findings if f.level != "info" and f.cause is None]
