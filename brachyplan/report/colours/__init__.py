"""The colours that the window and the PDF share: of isodose lines, and of structures, which keep clear of them."""
