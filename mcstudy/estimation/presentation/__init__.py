"""A fit for its reader: one record, rendered as text, JSON, CSV or a figure."""
