"""All times of a schedule, in steps, from the starts of its operations and each machine's order."""

import numpy as np

from fsjax._core.machine_orders import Orders, changeover_times, positions_in, previous_jobs, room_makers
from fsjax._core.model import Model
from fsjax._util.numbers import Ints


class OperationTimes:
    """What follows from the starts [n, m] and the orders. Arrays go by job and machine.

    The given start is not read where a job does not use the machine. It passes there as soon as its lags allow.
    """

    def __init__(self, model: Model, start: Ints, orders: Orders) -> None:
        self._model, self._given = model, start
        self.visits = positions_in(orders, len(start)) >= 0
        self.start = self._within_maximum_lags(self._after_minimum_lags(start))
        self.end = self.start + model.processing
        self.leave = self._leaves(room_makers(model, orders))
        self.removal_end = self.leave + model.removal
        self._preparation = changeover_times(model, orders) + model.setup
        previous = previous_jobs(orders, len(start))
        free = np.where(previous < 0, model.available, np.take_along_axis(self.removal_end, previous, axis=0))
        self._machine_ready = free + self._preparation

    @property
    def too_early(self) -> Ints:
        """[count, 2]: the operations, as job and machine, whose starts break a constraint."""
        return np.argwhere(self.visits & (self._given < np.maximum(self.start, self._machine_ready)))

    def by_name(self) -> dict[str, Ints]:
        """The arrays of a `Schedule`."""
        model = self._model
        busy = (self._preparation + model.processing + model.removal).sum(axis=0)
        blocked = (self.leave - self.end).sum(axis=0)
        return {
            "setup_start": self.start - model.setup,
            "start": self.start,
            "end": self.end,
            "leave": self.leave,
            "removal_end": self.removal_end,
            "inserted_idle": self.start[:, -1] - self._after_minimum_lags(self._machine_ready)[:, -1],
            "busy": busy,
            "blocked": blocked,
            # A machine that every job skips may become available after the end.
            "idle": np.maximum(self.removal_end.max() - model.available - busy - blocked, 0),
        }

    def _after_minimum_lags(self, earliest: Ints) -> Ints:
        """The first starts [n, m] that keep the release dates and minimum lags, with no operation before `earliest`."""
        model = self._model
        start: Ints = np.maximum(earliest * self.visits, model.release)
        for k in range(start.shape[1] - 1):
            start[:, k + 1] = np.maximum(start[:, k + 1], start[:, k] + model.processing[:, k] + model.min_lag[:, k])
        return start

    def _within_maximum_lags(self, start: Ints) -> Ints:
        """Delay in place the starts [n, m] that a maximum lag ties to a later one."""
        model = self._model
        for k in np.flatnonzero(model.limited.any(axis=0))[::-1]:
            tied = start[:, k + 1] - model.processing[:, k] - model.max_lag[:, k]
            start[:, k] = np.maximum(start[:, k], tied * model.limited[:, k])
        return start

    def _leaves(self, makers: Ints) -> Ints:
        """[n, m]: when blocking and full buffers let each job leave. `makers` [n, m] is from `room_makers`."""
        leave = np.column_stack([(self.end if at_end else self.start)[:, k] for k, at_end in self._model.leaving])
        jobs, machines = np.nonzero(makers >= 0)
        leave[jobs, machines] = np.maximum(leave[jobs, machines], self.start[makers[jobs, machines], machines + 1])
        return leave
