import re

from tests.support import ROOT

PAGE = ROOT / "docs" / "architecture.md"


def test_the_example_term_shortens_the_treatment(folder, monkeypatch):
    monkeypatch.chdir(folder.rename(folder.with_name("dicom")).parent)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)), names)
    assert names["shorter_s"] < 0.97 * names["usual_s"]
