"""The most that is read. Each is far above clinical need, and keeps a wrong or hostile file from taking the machine."""

from dataclasses import dataclass

from brachyplan.model.errors import InputError


class TooLarge(InputError):
    """Input beyond a limit."""


@dataclass(frozen=True)
class Limit:
    """The most that is read of one kind of thing, and what to do about more."""

    most: int
    of: str
    way_out: str

    def check(self, count: float, name: str = "it") -> None:
        if count > self.most:
            raise TooLarge(f"{name} has more than {self.most:,} {self.of}, the most that is read. {self.way_out}")


_ONE_PATIENT = "Give it the files of one implant, and only the images that you need."
_SIMPLER = "Export it with fewer or simpler structures."

FILES = Limit(20_000, "files", _ONE_PATIENT)
UNPACKED_MB = Limit(4_000, "MB of unpacked DICOM", _ONE_PATIENT)
FILE_MB = Limit(1_000, "MB when unpacked", _ONE_PATIENT)
TEXT_MB = Limit(50, "MB", "Check that it is the right file.")
STRUCTURES = Limit(1_000, "structures", _SIMPLER)
CONTOUR_POINTS = Limit(5_000_000, "contour points", _SIMPLER)
POINTS_OF_A_CONTOUR = Limit(100_000, "points in one contour", _SIMPLER)
CONTOURS_IN_A_PLANE = Limit(5_000, "contours of one structure in one plane", _SIMPLER)
POSITIONS = Limit(5_000, "dwell positions", "Export it with only the positions near the target.")
DOSE_POINTS = Limit(5_000, "dose reference points", "Export it with fewer.")
VOXELS = Limit(1_000_000_000, "image voxels", _ONE_PATIENT)
DOSE_VOXELS = Limit(200_000_000, "dose voxels", "Export a smaller or coarser dose grid.")
FARTHEST_MM = 1e4  # from the origin, along any axis
