import re
from importlib.metadata import version

from PySide6.QtCore import QUrl

from tests.support import ROOT


def test_the_manual_opens_with_its_pictures_and_links_and_about_gives_the_licence(planner):
    planner.settle()
    planner.commands.manual.trigger()
    pages = planner.window.help.manual.pages
    assert pages.verticalScrollBar().value() > 0  # at the list of pages
    for link in re.findall(r'href="(docs/[^"#]+)"', pages.toHtml()):
        planner.window.help.manual.turn_to("README.md")
        pages.anchorClicked.emit(QUrl(link))
        text = (ROOT / link).read_text(encoding="utf-8")
        assert pages.toPlainText().startswith(text.splitlines()[0].removeprefix("# "))
        for picture in re.findall(r"\]\((\S+\.png)\)", text):
            assert pages.document().resource(pages.document().ResourceType.ImageResource, QUrl(picture)).width() > 400
    assert "Architecture" in pages.toPlainText()

    planner.commands.about.trigger()
    about = planner.answer("Licence")
    assert f"BrachyPlan {version('brachyplan')}" in about
    assert f"Device: {planner.window.tasks.device}" in about
    assert "Apache License" in pages.toPlainText()[:200]
