"""Tables as people save them: delimiters, workbooks, headers, and ways to write a cell."""
