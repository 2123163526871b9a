"""Gynaecological applicators: which channel is which part, where point A lies, and the standard loading.

Begin with `recognition.py`.
"""
