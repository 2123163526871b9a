"""The axial, sagittal and coronal views."""
