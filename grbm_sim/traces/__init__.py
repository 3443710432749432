"""Reading traces as people save them.

`items.py` is the way in. For a file, `detection.py` finds the format and `formats.py` calls its
reader. Every reader yields rows, whose colors and times the same code then checks and parses.
`whole_table.py` gives a table's bare cells instead.
"""
