"""The kinds of files, from their bytes to a `Grid` of cells or a `Reading`.

A file becomes text (`decoding`) and then a grid (`delimited`, `sheets`). `workbooks` decides what each sheet is for.
Benchmark files (`counted`, `tags`) and JSON (`documents`) have readers of their own. `timetables` and
`timetable_dates` read a plan for `check`.
"""
