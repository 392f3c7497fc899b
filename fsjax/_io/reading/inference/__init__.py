"""What the cells of a `Grid` mean, whichever kind of file they came from.

`framing` finds the table in the grid. `columns` and `tables` read one with a row for each job, and `operation_columns`
and `operations` one with a row for each operation. `measures` reads a column of times with its unit. `changeovers`
reads from/to tables, and `routes` recognises a job shop. `trimming` takes out what is not to be planned, `doubts`
asks where the evidence is weak, and `alternatives` and `machine_sheets` find parallel machines and downtime.
"""
