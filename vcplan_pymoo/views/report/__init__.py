"""The report: one HTML page that holds all that it needs, or a workbook."""
