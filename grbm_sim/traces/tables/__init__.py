"""Tables of text or of a sheet: their separator, their header, and the rows below it."""
