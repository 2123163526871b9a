"""Our dose and indices against independent ones: published tables, closed forms and a vendor's dose."""
