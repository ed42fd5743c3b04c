"""Tables of numbers as people save them, in text files and Excel sheets."""
