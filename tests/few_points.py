"""Scoring on fewer points, for tests of what is shown or written. Scoring is most of their time."""

import pytest

from brachyplan.evaluation import scorer

FEW_POINTS = 1 << 14


def score_on(monkeypatch, most_points):
    monkeypatch.setattr(scorer, "_MOST_POINTS", most_points)


@pytest.fixture
def few_points(monkeypatch):
    """Not for a test that compares new figures with those of a shared fixture, which has them on all points."""
    score_on(monkeypatch, FEW_POINTS)
