"""The structures that a protocol derives from the contoured ones."""

from collections.abc import Mapping
from dataclasses import replace

from brachyplan.evaluation.dose_rates import kept_with
from brachyplan.model.anatomy.derivation import names_in, parse_formula, shape_of
from brachyplan.model.anatomy.structure import Structure, called
from brachyplan.model.errors import InputError
from brachyplan.model.names import plain
from brachyplan.model.protocol.protocol import Protocol, Role
from brachyplan.model.records import Records

_COLOURS = ((255, 150, 60), (90, 220, 220), (200, 200, 90), (190, 150, 255), (255, 130, 190))
_LEAST_CC = 0.001


def structure_named(records: Records, name: str) -> Structure | None:
    """The contoured structure with this name; None if there is none, or several."""
    matches = called(name, [structure for structure in records.structures if structure.slabs])
    return matches[0] if len(matches) == 1 else None


def unknown_name(records: Records, protocol: Protocol, name: str) -> InputError:
    """The error for a name that is neither a role nor a usable structure."""
    for unread in records.unread:
        if plain(unread.name) == plain(name):
            return InputError(f"{unread.cause} Mend it and export again, or do without {unread.name}.")
    names = [role.name for role in protocol.roles] + [
        structure.name for structure in records.structures if structure.slabs
    ]
    return InputError(f"'{name}' is neither a role nor one structure. Give one of: {', '.join(dict.fromkeys(names))}.")


def derive(records: Records, protocol: Protocol, role: Role, roles: Mapping[str, Structure]) -> Structure | None:
    """The structure that a role's formula gives; None if it needs a role that has no structure.

    In a formula, a role's name comes before a structure's.
    """
    formula, named = parse_formula(role.derived), {}
    order = [role.name for role in protocol.roles if not role.derived]
    order += [other.name for other in protocol.roles[: protocol.roles.index(role)]]
    for name in names_in(formula):
        if (key := name.strip().casefold()) in order and key not in roles:
            return None
        if (structure := roles[key] if key in order else structure_named(records, name)) is None:
            raise unknown_name(records, protocol, name)
        named[name] = structure
    index = [role for role in protocol.roles if role.derived].index(role)
    number, colour_rgb = (
        min(0, *(other.number for other in records.structures)) - 1 - index,
        _COLOURS[index % len(_COLOURS)],
    )
    # A margin takes a second, and a review is made anew after each choice.
    derived = kept_with(
        records.structures[0],
        (role.name, index, formula, *map(id, named.values())),
        lambda: replace(shape_of(formula, named), number=number, name=role.name.capitalize(), colour_rgb=colour_rgb),
    )
    if derived.volume_cc < _LEAST_CC:
        raise InputError(f"The structure {role.name} = {role.derived} is empty. Check its formula.")
    return derived
