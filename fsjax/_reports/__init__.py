"""What is said and written about a schedule: a search's result, the findings, the workbook and the saved files."""
