"""report.html and index.html."""
