"""Readers for the files in which people keep flowshop data.

`formats` knows the kinds of files. It turns a table into a `Grid` of cells, and `inference` decides what those mean.
Each reader returns a `Reading`, in which times keep their units, and `assembly` makes the instance from it.

All three use the modules beside them. `grids` holds cells, `choices` has the caller's options and the `Reading`, and
`words` and `units` know what names mean. Inference enters each column's role and the evidence for it in the `survey`,
which `settings` writes to a file. A role in such a file takes the place of any guess.

Every cell is either used, or named in a note as not used. A reader that has to guess adds a note, which tells the user
the guess and the option that changes it. Where two readings are plausible it refuses, and names that option.
"""
