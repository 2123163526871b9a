"""What the program decided, left out or doubts about a case."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

from brachyplan.model.names import plain, role_words


class Kind(StrEnum):
    """What a finding is about. The values stand in workspaces."""

    FILES = "files"
    STRUCTURE = "structure"
    SOURCE = "source"
    STRENGTH = "strength"
    VENDOR_DOSE = "vendor"
    NO_VENDOR_DOSE = "no-vendor"  # the files hold none to compare with
    POSITIONS = "positions"
    PARTS = "parts"
    POINTS = "points"
    HARDWARE = "hardware"
    AIM = "aim"
    ROLE = "role"
    CRITERIA = "criteria"
    UNCHECKED = "unchecked"  # criteria of a role that nothing fills
    COURSE = "course"
    SURROUNDINGS = "surroundings"
    # These are of a run or a plan, and are found anew each time.
    RUN = "run"
    NEEDLES = "needles"
    CONSTRAINT = "constraint"


class Severity(IntEnum):
    REMARK = 0
    WARNING = 1
    ALARM = 2  # the dose itself is in doubt


class Basis(StrEnum):
    """What a decision about the source, the aim, the positions or a role rests on."""

    FILES = "files"  # what the RT Plan states
    NAME = "name"  # a structure's name
    PROTOCOL = "protocol"
    CHOICE = "choice"  # the user's own


# Why a structure or a point has its role, in words.
REASONS = {Basis.CHOICE: "as chosen", Basis.FILES: "as the RT Plan records", Basis.NAME: "going by its name"}


@dataclass(frozen=True)
class Finding:
    """One such thing. `text` is for people alone: code goes by the other fields."""

    kind: Kind
    text: str
    severity: Severity = Severity.REMARK
    basis: Basis = Basis.FILES
    role: str = ""  # for the kinds ROLE and UNCHECKED

    @classmethod
    def of_role(cls, role: str, name: str, basis: Basis) -> "Finding":
        """The remark that the structure or point called `name` has a role, and why."""
        has = "has the role of that name" if plain(name) == plain(role) else f"is the {role_words(role)}"
        why = "" if plain(name) == plain(role) and basis is Basis.NAME else f", {REASONS[basis]}"
        return cls(Kind.ROLE, f"{name} {has}{why}.", basis=basis, role=role)

    @property
    def topic(self) -> str:
        """As a `Question` about the same thing has it: "aim", or "role:urethra"."""
        return f"{self.kind}:{self.role}" if self.role else self.kind.value

    @property
    def is_warning(self) -> bool:
        return self.severity >= Severity.WARNING

    @property
    def is_chosen(self) -> bool:
        return self.basis is Basis.CHOICE
