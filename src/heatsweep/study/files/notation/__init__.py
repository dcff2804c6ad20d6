"""How one cell of a table is written: its characters, and the numbers, dates, clock times and headings."""
