"""The largest input that is read. Each limit is checked before what it guards is allocated."""

MOST_BYTES = 250 * 10**6
MOST_UNPACKED_BYTES = 400 * 10**6
MOST_JOBS = 100_000
MOST_MACHINES = 2_000
MOST_OPERATIONS = 10**7
MOST_CELLS = 5 * 10**7
MOST_NESTING = 64
# A saved result has a record for each operation. These leave room for that of the largest instance.
MOST_SAVED_BYTES, MOST_SAVED_VALUES = 400 * MOST_OPERATIONS, 20 * MOST_OPERATIONS
# A row of a sweep has a few hundred bytes, and 0.6 MB with a sequence of the most jobs.
MOST_TABLE_BYTES, MOST_ROW_BYTES = 20 * 10**9, 50 * 10**6
# A checkpoint is as large as the open nodes were in memory. Its header has about 100 bytes for each block of them.
MOST_CHECKPOINT_BYTES, MOST_HEADER_BYTES = 10**12, 250 * 10**6


def check(count: float, most: int, what: str) -> None:
    if count > most:
        raise ValueError(f"{count:,} {what} are over the limit of {most:,}")


def check_size(jobs: int, machines: int) -> None:
    check(jobs, MOST_JOBS, "jobs")
    check(machines, MOST_MACHINES, "machines")
    check(jobs * machines, MOST_OPERATIONS, "operations")
