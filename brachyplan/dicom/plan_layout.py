"""Where things stand in an RT Plan, for its reader and its writer."""

from pydicom import Dataset

from brachyplan.dicom.elements import integer, items, moment, number, text
from brachyplan.model.errors import InputError

MANUFACTURER = "BrachyPlan"
PRIVATE_GROUP = 0x300B  # of our private attributes, whose creator is the manufacturer
ROLE_PREFIX = "BrachyPlan role: "
AIM_DESCRIPTION = "BrachyPlan aim"
PROTOCOL_PREFIX = "BrachyPlan protocol: "
NAME_SEPARATOR = "; "  # an export puts the source model's id before the original description
NOMINAL_DATE = "nominal date"  # in that description: the reference date only fills a field that may not be empty
_MOST_FRACTIONS = 100


def fractions_of(plan: Dataset) -> int:
    """The number of fractions that an RT Plan plans; 1 if it does not say."""
    fractions = max(integer(fraction_group_of(plan), "NumberOfFractionsPlanned") or 1, 1)
    if fractions > _MOST_FRACTIONS:
        raise InputError(f"it plans {fractions} fractions, which no course has")
    return fractions


def fraction_group_of(plan: Dataset) -> Dataset:
    """The one fraction group that delivers brachytherapy; an empty dataset if there is none."""
    groups = [group for group in items(plan, "FractionGroupSequence") if setup_references(group)]
    if len(groups) > 1:
        raise InputError("it holds several fraction groups, and only one implant a plan is supported")
    return (groups or items(plan, "FractionGroupSequence") or [Dataset()])[0]


def setup_references(group: Dataset) -> list[Dataset]:
    """A fraction group's items on the application setups that it delivers."""
    return items(group, "ReferencedBrachyApplicationSetupSequence")


def setup_reference(plan: Dataset, setup: Dataset) -> Dataset | None:
    """The fraction group's item on a setup, which holds that setup's dose."""
    own = integer(setup, "ApplicationSetupNumber")
    references = setup_references(fraction_group_of(plan))
    return next((item for item in references if integer(item, "ReferencedBrachyApplicationSetupNumber") == own), None)


def setups_of(plan: Dataset) -> list[Dataset]:
    """The application setups that a fraction delivers."""
    setups = items(plan, "ApplicationSetupSequence")
    used = {
        integer(item, "ReferencedBrachyApplicationSetupNumber") for item in setup_references(fraction_group_of(plan))
    }
    return [setup for setup in setups if integer(setup, "ApplicationSetupNumber") in used] or setups


def channels_of(plan: Dataset) -> list[Dataset]:
    """The channels of all setups that a fraction delivers, in the file's order."""
    channels = [channel for setup in setups_of(plan) for channel in items(setup, "ChannelSequence")]
    if not channels:
        raise InputError("it has no brachytherapy channels, or is cut off before them")
    return channels


def strength_of(source: Dataset) -> tuple[float | None, str]:
    """A source's air kerma strength in U, and the moment at which it had that."""
    return number(source, "ReferenceAirKermaRate"), moment(source, "SourceStrengthReference")


def source_of(plan: Dataset) -> Dataset:
    """The item of the Source Sequence that those channels use."""
    sources = items(plan, "SourceSequence")
    used = {integer(channel, "ReferencedSourceNumber") for channel in channels_of(plan)}
    sources = [source for source in sources if integer(source, "SourceNumber") in used] or sources
    if not sources:
        raise InputError("it gives no source strength (Source Sequence)")
    if len({(text(source, "SourceIsotopeName"), strength_of(source)) for source in sources}) > 1:
        raise InputError("its channels use different sources, and only one a plan is supported")
    return sources[0]
