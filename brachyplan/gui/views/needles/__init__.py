"""The Needles tab. `needles_view.py` joins the template and the chart of counts."""
