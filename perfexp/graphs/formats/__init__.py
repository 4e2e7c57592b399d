"""The graph file formats, which `perfexp.graphs.formats.catalog` lists.

The format whose reader is `module.name` has a function `read_name(file)`, which returns a
`Listing`, and `is_name(file)`, which looks at the start of the file, unless only a flag can ask for
the format. If a file can hold several graphs, `read_name` yields a function for each, so that
passing over one costs little.

An edge list has no mark, so `ends` and `evidence` hold the rules that a table must meet.
"""
