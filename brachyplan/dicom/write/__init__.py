"""From plans to DICOM files. Begin with `export.py`."""
