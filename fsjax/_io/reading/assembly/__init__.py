"""From what the readers found to one `Instance`.

`joining` matches the tables to the jobs, `instance` and `stages` match them to the machines, and `clock` brings their
times and dates to one unit. `machine_rules` and `job_rules` then add downtime and hard rules.
"""
