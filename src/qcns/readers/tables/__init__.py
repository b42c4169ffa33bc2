"""Read a text file or an xlsx workbook as a table of cells, and find its columns' units."""
