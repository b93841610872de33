"""Problems from tables: CSV, workbooks, records and data frames. docs/tables.md states the rules."""
