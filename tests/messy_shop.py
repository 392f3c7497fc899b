"""A planner's shop for the tests of charts: parallel machines, downtime, hard rules and long names."""

import numpy as np

import fsjax

MACHINES = ["Plates", "Press 1", "Press 2", "Oven", "Cutter 1", "Cutter 2", "Cutter 3", "Pack 1", "Pack 2"]


def messy_schedule(num_jobs=150, **changes):
    """The orders in the order of their numbers. Every 15th has a hard deadline, and every 15th waits for another."""
    random, jobs = np.random.default_rng(0), np.arange(num_jobs)
    stage = np.array([0, 1, 1, 2, 3, 3, 3, 4, 4])
    changeover = np.zeros((9, 5, 5))
    changeover[1:3] = random.integers(5, 25, (5, 5)) * (1 - np.eye(5))
    changeover[0, 4, 0] = np.inf
    due = (600 + 45 * jobs + random.integers(-400, 1500, num_jobs)).tolist()
    arguments = {
        "name": "Print shop",
        "job_names": [f"PO-2027-{4123 + 7 * job:06}" for job in jobs],
        "machine_names": MACHINES,
        "stage": stage,
        "stage_names": ["Prepress", "Print", "Dry", "Cut", "Pack"],
        "family": np.array([0, 0, 1, 2, 2, 4, 3])[jobs % 7],
        "family_names": ["White", "Cyan", "Gloss", "Kraft", "Black"],
        "changeover": changeover,
        "due": [None if job % 9 == 4 else due[job] for job in jobs],
        "hard_deadline": [1500 + 50 * job if job % 15 == 2 else None for job in jobs.tolist()],
        "after": [(job - 13, job) for job in range(14, num_jobs, 15)],
        "downtime": {"Press 1": [("2027-03-02 09:00", "2027-03-02 13:00")], "Oven": [(2200, 2320)]},
        "machine_shifts": {"Cutter 3": "Mon-Fri 06:00-14:00"},
        "unbroken": {"Oven": True},
        "job_notes": {"Customer": [f"<b>Smith & {job}</b>" for job in jobs]},
        "calendar": fsjax.Calendar("2027-03-01 06:00", "min", shifts="Mon-Fri 06:00-22:00"),
    }
    processing = random.integers(8, 60, (num_jobs, 9)) * np.bincount(stage)[stage]
    return fsjax.schedule(fsjax.Instance(processing, **arguments | changes), jobs, "tardiness")
