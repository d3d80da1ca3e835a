"""A warning for a table that a data portal may have cut short."""

from ingest.fetch.document import Document
from ingest.fetch.paging import SOCRATA_ROWS
from ingest.table.table import Table


def warn_if_truncated(table: Table, document: Document) -> None:
    if table.rows_in_file == SOCRATA_ROWS and not document.paged:
        table.warn_misread(
            f"{table.name}: has exactly {SOCRATA_ROWS:,} rows, which is where data portals cut a "
            "reply without saying so. Check that no region or day is missing.",
            "may be cut",
        )
