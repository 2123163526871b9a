"""A derived structure's formula, such as `grow(CTV2, 3) & prostate - urethra`. It is parsed, and never run as code."""

import ast
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from brachyplan.model.anatomy import set_operations
from brachyplan.model.anatomy.structure import Structure
from brachyplan.model.errors import InputError
from brachyplan.model.names import role_words

_MOST_CHARACTERS = 300
_MOST_MM = 100.0
_OPERATORS: dict[type, str] = {ast.BitOr: "|", ast.Add: "|", ast.BitAnd: "&", ast.Sub: "-"}
_OF_TWO = {"|": set_operations.union, "&": set_operations.intersection, "-": set_operations.difference}
_OF_ONE: dict[str, Callable[[Structure, float], Structure]] = {
    "grow": set_operations.grown,
    "shrink": lambda structure, mm: set_operations.grown(structure, -mm),
    "around": lambda structure, mm: set_operations.difference(set_operations.grown(structure, mm), structure),
    "base": lambda structure, mm: set_operations.end(structure, True, mm or None),
    "apex": lambda structure, mm: set_operations.end(structure, False, mm or None),
}
_WORDS = {
    "|": "{} together with {}",
    "&": "the overlap of {} and {}",
    "-": "{} without {}",
    "grow": "{} grown by {length}",
    "shrink": "{} shrunk by {length}",
    "around": "the {length} around {}",
    "base": "the upper {length} of {}",
    "apex": "the lower {length} of {}",
}
GRAMMAR = (
    'Use names ("in quotes" if they have spaces), A | B, A & B, A - B, brackets, '
    "and grow, shrink, around, base or apex(A, mm)."
)


@dataclass(frozen=True)
class Step:
    """One operation of a formula, on other steps or on names."""

    operation: str
    operands: tuple["Formula", ...]
    length_mm: float = 0.0


Formula: TypeAlias = Step | str


def parse_formula(text: str) -> Formula:
    """The steps of a formula. Anything outside `GRAMMAR` is an `InputError`."""
    try:
        if len(text) > _MOST_CHARACTERS:
            raise ValueError
        with warnings.catch_warnings(action="ignore"):
            return _formula(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"'{text}' is not a formula. {GRAMMAR}") from error


def _formula(node: ast.expr) -> Formula:
    match node:
        case ast.Name(id=name) | ast.Constant(value=str(name)):
            return name
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return Step(_OPERATORS[type(operator)], (_formula(left), _formula(right)))
        case ast.Call(ast.Name(id=name), [operand], []) if name.lower() in ("base", "apex"):
            return Step(name.lower(), (_formula(operand),))
        case ast.Call(ast.Name(id=name), [operand, ast.Constant(value=int(mm) | float(mm))], []) if (
            name.lower() in _OF_ONE
        ):
            if not 0 < mm <= _MOST_MM:
                raise InputError(f"{name} cannot take {mm} mm. Give a length above 0, of at most {_MOST_MM:g} mm.")
            return Step(name.lower(), (_formula(operand),), float(mm))
    raise ValueError


def names_in(formula: Formula) -> list[str]:
    """The names of the structures and roles that a formula uses."""
    return (
        [formula] if isinstance(formula, str) else [name for operand in formula.operands for name in names_in(operand)]
    )


def formula_words(formula: Formula, roles: Collection[str]) -> str:
    """A formula in words, as in "the 10 mm around the CTV_HR". A step within another stands in brackets."""
    if isinstance(formula, str):
        return f"the {role_words(role)}" if (role := formula.strip().casefold()) in roles else formula
    operands = (
        f"({formula_words(operand, roles)})" if isinstance(operand, Step) else formula_words(operand, roles)
        for operand in formula.operands
    )
    length = f"{formula.length_mm:g} mm" if formula.length_mm else "third"
    return _WORDS[formula.operation].format(*operands, length=length)


def shape_of(formula: Formula, named: Mapping[str, Structure]) -> Structure:
    """The structure that a formula gives, from the structures that its names stand for."""
    if isinstance(formula, str):
        return named[formula]
    operands = [shape_of(operand, named) for operand in formula.operands]
    if formula.operation in _OF_TWO:
        return _OF_TWO[formula.operation](*operands)
    return _OF_ONE[formula.operation](operands[0], formula.length_mm)
