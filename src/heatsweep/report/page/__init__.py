"""The HTML pages: report.html for each study, and index.html for a folder of results."""
