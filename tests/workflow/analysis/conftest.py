from tests.few_points import few_points as few_points
