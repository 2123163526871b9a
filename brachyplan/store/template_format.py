"""A placed template as a tree of plain values."""

from brachyplan.model.implant.template import PlacedTemplate, Template
from brachyplan.store.tree import Tree, fields_in, fields_of

_TEMPLATE = ("name", "columns", "rows", "spacing_mm", "needle_length_mm", "dead_space_mm", "step_mm")
_PLACE = ("centre_mm", "axes")


def template_to_tree(placed: PlacedTemplate | None) -> Tree | None:
    return fields_of(placed.template, _TEMPLATE) | fields_of(placed, _PLACE) if placed else None


def template_from_tree(tree: Tree | None) -> PlacedTemplate | None:
    return PlacedTemplate(Template(**fields_in(tree, _TEMPLATE)), **fields_in(tree, _PLACE)) if tree else None
