"""Indices: the figures that describe a plan, such as D90% or Dmean, each kind with its value and its gradient.

Begin with `interface.py`. A kind that users can write has a line in `grammar.KINDS`.
"""

from brachyplan.model.protocol.index.grammar import USUAL_INDICES, parse_indices
from brachyplan.model.protocol.index.interface import Index

__all__ = ["USUAL_INDICES", "Index", "parse_indices"]
