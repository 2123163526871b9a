from dataclasses import replace

import pytest


@pytest.fixture(scope="session")
def two_roles(phantom):
    """The phantom's prostate and urethra alone, which are quicker to search and to score."""
    return replace(phantom, roles={role: phantom.roles[role] for role in ("prostate", "urethra")})
