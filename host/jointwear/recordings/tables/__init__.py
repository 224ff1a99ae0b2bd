"""The one reader of delimited text and spreadsheets, under recordings and imported files alike."""

from jointwear.recordings.tables.table import Table, open_table, open_tables

__all__ = ["Table", "open_table", "open_tables"]
