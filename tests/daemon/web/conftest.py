"""Users of the console."""

import pytest

from daemon.ops.user_admin import add_user
from daemon.settings.load import load_settings

PASSWORD = "a long enough password"


@pytest.fixture
def staff():
    """Add users by name and role, each with the same password."""

    def add(**roles):
        for name, role in roles.items():
            add_user(load_settings().store, name, role, PASSWORD)

    return add
