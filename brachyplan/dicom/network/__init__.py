"""Sending DICOM files to other nodes, and receiving them."""
