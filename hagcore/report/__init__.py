"""The HTML report, tables and the saved analysis."""
