from dataclasses import replace

import numpy as np
import pytest

from brachyplan.evaluation.active_positions import active_positions
from brachyplan.planning.problem.search_points import SearchPoints


@pytest.fixture(scope="session")
def two_roles(phantom):
    """The phantom's prostate and urethra alone, which are quicker to search and to score."""
    return replace(phantom, roles={role: phantom.roles[role] for role in ("prostate", "urethra")})


@pytest.fixture(scope="module")
def search_points(phantom):
    return SearchPoints(phantom, active_positions(phantom), np.random.default_rng(0))
