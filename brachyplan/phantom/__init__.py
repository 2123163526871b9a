"""Synthetic patients for the demo, tests and benchmarks.

Begin with `patient.py`, which joins the organs (`anatomy.py`, `cervix.py`), the needles and the images.
"""

from brachyplan.phantom.patient import make_cervix_patient, make_patient

__all__ = ["make_cervix_patient", "make_patient"]
