"""A DICOM node on the network."""

from dataclasses import dataclass

from brachyplan.model.errors import InputError

OWN_TITLE = "BRACHYPLAN"
ANY_TITLE = "ANY-SCP"
DICOM_PORT = 11112
TIMEOUT_S = 30.0


def checked_title(title: str) -> str:
    """An AE title without the spaces around it, if DICOM allows it."""
    title = title.strip()
    if not (0 < len(title) <= 16 and title.isascii() and title.isprintable() and "\\" not in title):
        raise InputError(f"'{title}' cannot be an AE title. Give 1 to 16 ASCII characters, without a backslash.")
    return title


@dataclass(frozen=True)
class Peer:
    """Another DICOM node, and how it is called."""

    host: str
    port: int
    called_title: str = ANY_TITLE
    calling_title: str = OWN_TITLE
    timeout_s: float = TIMEOUT_S

    def __post_init__(self) -> None:
        if not self.host.strip():
            raise InputError("No host is named. Give the name or address of the computer to send to.")
        if not 0 < self.port < 65_536:
            raise InputError(f"{self.port} cannot be a port. Give one from 1 to 65535.")
        if not 0 < self.timeout_s <= 3600:
            raise InputError(f"{self.timeout_s:g} s cannot be a time to wait. Give --timeout up to 3600 seconds.")
        for name in ("called_title", "calling_title"):
            object.__setattr__(self, name, checked_title(getattr(self, name)))

    def __str__(self) -> str:
        return f"{self.called_title} at {self.host}:{self.port}"
