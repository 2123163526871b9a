"""A new method is one function, and one line in `METHODS`."""

import numpy as np
import pytest

from brachyplan.planning.front.front import RunSettings
from brachyplan.planning.methods import METHODS, Method
from brachyplan.planning.run import Watcher, find_front
from brachyplan.planning.stages.stage import Run


def random_search(run: Run) -> None:
    """Offer random plans. The selection scales them to each coverage level, and keeps the best."""
    tried = []
    run.candidates_s = lambda: np.reshape(tried, (-1, run.problem.points.positions))
    while run.goes_on(run.budget) and run.budget.take(1):
        tried.append(run.problem.rng.random(run.problem.points.positions))


@pytest.fixture(autouse=True)
def _random_search_is_a_method(monkeypatch):
    monkeypatch.setitem(METHODS, "random-search", Method("Random search", random_search))


def searched(case, start, evaluations):
    titles = []
    watcher = Watcher(on_progress=lambda title, fraction: titles.append(title))
    front = find_front(case, RunSettings("random-search", start, evaluations=evaluations, seed=0, slack_pct=0), watcher)
    return front, list(dict.fromkeys(titles))[-3:]


def test_a_new_method_gives_a_front_of_its_own_candidates(two_roles):
    (few, _), (many, titles) = (searched(two_roles, "random", evaluations) for evaluations in (1, 30))
    assert titles[-2:] == ["Random search", "Scoring on fresh points"]
    assert (many.settings.title, many.evaluations, many.stopped_early) == ("Random search", 30, False)
    assert many.nearest(0).lsi_pct > few.nearest(0).lsi_pct


def test_a_new_method_follows_the_gradient_start(two_roles):
    _, titles = searched(two_roles, "gradient", 480)
    assert titles == ["Gradient descent", "Random search", "Scoring on fresh points"]
