"""From what the readers found to one `Instance`.

`instance` matches the tables to the jobs and the machines, and `clock` brings their times and dates to one unit.
"""
