"""The built-in rules, one to a file. Each picks a buffered color when the buffer overflows."""
