"""Read a data file into a `Sample`, with notes on what was decided.

`reader` leads the way. `source` fetches the bytes, and a module of `formats` turns them into a
`DataTable` of text cells. For plain text and sheets that takes three steps: `delimiters` splits the
lines into a `Grid`, `layout` finds the data and their header in it, and `tabulating` lines them up.
Then `columns` finds the columns that the options name, `numbers` converts their cells, `extraction`
builds the samples, and `checks` points out what may make them the wrong ones.
"""
