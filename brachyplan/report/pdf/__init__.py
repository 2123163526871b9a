"""The PDF documents. `layout.py` has the parts that they are made of."""
