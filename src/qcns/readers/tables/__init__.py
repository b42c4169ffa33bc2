"""From any text file or workbook to a table of cells, and the units that it states."""
