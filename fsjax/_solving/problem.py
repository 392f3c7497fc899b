"""An instance under one objective: what the public functions hand to the search layer."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, cast, overload
from weakref import WeakKeyDictionary

import numpy as np

from fsjax._core.instance import Instance, model_of
from fsjax._core.model import Model
from fsjax._core.objectives import model_for, objective_named, value_of, value_scale
from fsjax._core.schedule import Schedule
from fsjax._core.shop import to_shops
from fsjax._core.timetable import best_timetable, check_idle_time
from fsjax._util.memory import memory_budget, process_limit
from fsjax._util.numbers import Ints, Number, Numbers, from_integers
from fsjax_kernels.model.objectives import ObjectiveName
from fsjax_kernels.model.rules import Feature
from fsjax_kernels.model.shop import Shop
from fsjax_search.options import Options
from fsjax_search.runtime.device import to_device
from fsjax_search.runtime.incumbent import Valuation
from fsjax_search.task import Task

# Making a shop takes as long as evaluating 5,000 sequences, so it is kept while its instance lives.
_SHOPS: WeakKeyDictionary[Model, dict[tuple[bool, bool, bool], Shop]] = WeakKeyDictionary()
# Narrow integers double a kernel's speed, but each range of numbers is then compiled apart. A search of so few jobs
# mostly takes less time than its compilation, and an evaluation of so few operations less than the call itself.
MOST_JOBS_IN_WIDE_FORM, MOST_OPERATIONS_IN_WIDE_FORM = 16, 2**17


class Problem:
    """An instance with an objective. It converts between the user's units and the integers of the search.

    Attributes:
        name: the objective as the caller named it.
        scale: values count in steps of 1 / scale.
        prefix: the jobs that every sequence begins with. `Remainder` has some, and its model leaves them out.
    """

    def __init__(self, instance: Instance, objective: str, earliest_start: bool = False) -> None:
        self.instance, self.model = instance, model_of(instance)
        self.objective = objective_named(objective, self.model, earliest_start)
        self.model = model_for(self.objective, self.model)
        self.name = cast(ObjectiveName, objective)  # `objective_named` has refused any other
        self.earliest_start, self.scale = bool(earliest_start), value_scale(self.objective, self.model)
        self.prefix: list[int] = []
        check_idle_time(self.model, self.objective)

    @cached_property
    def features(self) -> frozenset[Feature]:
        """The model's features that the objective can notice."""
        model, objective = self.model, self.objective
        unnoticed = {
            Feature.UNEQUAL_WEIGHTS: not objective.summed,
            Feature.DUE_DATES: not objective.due_dates,
            Feature.MAXIMUM_LAGS: not model.binding_lags(objective.due_dates).any(),
        }
        features = frozenset(feature for feature in model.features if not unnoticed.get(feature))
        return features | {Feature.COUPLED_WAITING} if objective.needs_programme(model) else features

    def task(
        self, options: Options | None = None, memory_limit: int | str | None = None, wide: bool = False, **fields: Any
    ) -> Task:
        """What the search layer works on. `wide` is as in `to_shops`, and `fields` are further ones of `Task`."""
        options, memory = options or Options(), memory_budget(memory_limit)
        return Task(
            machines=self._machines(options.machines),
            memory=memory,
            process_limit=process_limit(memory),
            shop=self.shop_in_form(wide),
            objective=self.objective,
            features=self.features,
            horizon=self.model.horizon,
            options=options,
            **fields,
        )

    @property
    def shop(self) -> Shop:
        return self.shop_in_form(wide=False)

    @property
    def is_small(self) -> bool:
        """Whether a search does better to share its kernels, in the wide form, than to have the fastest."""
        return len(self.model.processing) <= MOST_JOBS_IN_WIDE_FORM

    def is_short(self, num_sequences: int) -> bool:
        """Whether the same holds for evaluating so many sequences."""
        return num_sequences * self.model.processing.size <= MOST_OPERATIONS_IN_WIDE_FORM

    def shop_in_form(self, wide: bool) -> Shop:
        shops, kind = _SHOPS.setdefault(self.model, {}), (self.objective.summed, self.objective.due_dates, wide)
        if kind not in shops:
            shops[kind] = to_device(self.shops_of([self.model], wide)[0])
        return shops[kind]

    def shops_of(self, models: Sequence[Model], wide: bool = False) -> list[Shop]:
        return to_shops(models, weighted=self.objective.summed, due_dates=self.objective.due_dates, wide=wide)

    def value(self, sequence: Any) -> int:
        """The value of a permutation [n], in the model's integers and without the kernels."""
        table = best_timetable(self.model, self.objective, np.asarray(sequence).tolist())
        return value_of(self.objective, self.model, table.completion)

    def whole_value(self, value: int) -> int:
        """A value or a bound of the search, as one of the whole instance."""
        return value

    def own_cutoff(self, cutoff: int) -> int:
        """What the search must stay below, for the whole value to stay below `cutoff`."""
        return cutoff

    def whole_sequence(self, sequence: Any) -> Ints:
        """A sequence of the search, as a new one [n] of the whole instance."""
        return np.array(sequence, np.int64)

    def own_sequence(self, sequence: Ints) -> Ints:
        """The search's jobs, in the order that they have in a whole `sequence` [n]."""
        return sequence

    @property
    def valuation(self) -> Valuation:
        return Valuation(self.value, self.objective.idles)

    def schedule(self, solution: Any) -> Schedule | None:
        """The schedule of a solution of the search, or None where its sequence alone gives that."""
        return None

    def confirms(self, solution: Any, value: int, schedule: Schedule | None) -> bool:
        """Whether a solution of the search has this whole `value`, by the instance itself."""
        if sorted(solution.tolist()) != list(range(len(self.model.processing))):
            return False
        model, sequence = model_of(self.instance), self.whole_sequence(solution).tolist()
        return value == value_of(self.objective, model, best_timetable(model, self.objective, sequence).completion)

    @overload
    def in_units(self, values: int) -> Number: ...
    @overload
    def in_units(self, values: Numbers) -> Numbers: ...
    def in_units(self, values: Any) -> Any:
        """An integer, or an array of them, in the user's units."""
        return from_integers(values.astype(np.int64) if isinstance(values, np.ndarray) else values, self.scale)

    def _machines(self, machines: Any) -> tuple[int, ...]:
        """The machines that a bound is taken over. None is all of them."""
        count = self.instance.num_machines
        if machines is None:
            return tuple(range(count))
        chosen = np.atleast_1d(machines)
        is_list = chosen.dtype.kind in "iu" and chosen.ndim == 1 and chosen.size > 0
        if not is_list or chosen.min() < 0 or chosen.max() >= count:
            raise ValueError(f"machines must be one or more numbers from 0 to {count - 1}, not {machines!r}")
        return tuple(sorted(set(chosen.tolist())))
