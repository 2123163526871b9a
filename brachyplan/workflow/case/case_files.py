"""Opening a DICOM export or a workspace."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from brachyplan.catalog import known_sources
from brachyplan.dicom import read_records
from brachyplan.evaluation.verification.vendor_dose import agreements
from brachyplan.model.errors import Question
from brachyplan.model.records import FileChoices, Records
from brachyplan.planning.workspace import Workspace
from brachyplan.store import is_workspace, read_workspace
from brachyplan.workflow.case.migration import brought_up_to_date
from brachyplan.workflow.case.review import Choices, review
from brachyplan.workflow.case.revision import with_choices


def open_workspace(path: Path, choices: Choices) -> Workspace:
    """The workspace in an HDF5 file, or a new one from a DICOM folder or zip, under the user's choices."""
    if not is_workspace(path):
        return Workspace(review(read_records(path, choices.files), choices).case())
    return with_choices(brought_up_to_date(read_workspace(path)), choices, str(path))


@dataclass(frozen=True, eq=False)
class Reading:
    """An export as read for review. While a question about its files is open, the first choice is read."""

    records: Records
    files: FileChoices = field(default_factory=FileChoices)  # with those first choices
    questions: tuple[Question, ...] = ()


def read_for_review(path: Path, files: FileChoices) -> Reading:
    """A DICOM export as the review page needs it: with its questions listed instead of raised."""
    questions: list[Question] = []
    while True:
        try:
            records = read_records(path, files)
        except Question as question:
            if not question.choices or any(asked.topic == question.topic for asked in questions):
                raise
            questions.append(question)
            files = replace(files, **{question.topic: question.choices[0]})
        else:
            for source in known_sources():  # so that the review answers at once, whichever is picked
                for imported in records.plans[:1]:
                    agreements(source, imported)
            return Reading(records, files, tuple(questions))
