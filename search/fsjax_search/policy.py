"""What "auto" runs on a shop, and why. Every such choice is in this file, and none can make a proof wrong.

`solve` first takes a sequence from a sorting rule, or with a time limit from the constructive heuristics. Then:

1. A handful of jobs is enumerated, and a plain makespan gets two narrow beams. Neither compiles anything.
2. Where a proof is within reach, `branch_and_bound` runs alone. That is up to 12 jobs, 16 to 20 for most makespans,
   about 20 for a sum with a table over all sets of jobs, and any number of rigid jobs or of a few kinds of jobs.
3. Otherwise annealing or a narrow beam improves the sequence, since they compile soonest. Then come rounds that grow
   fourfold until the time limit. Each shares its time between better sequences and a better bound: see `_shares`. The
   bound rises by refuting targets. When a forecast says that the proof would end in time, the proof takes its place.

For a certificate, only the one bound that the verifier can repeat may prove anything: see `bound_to_certify`.

With a time limit, the search goes on while kernels compile: see `_while_compiling`. `run` chooses the size that the
shop is padded to, `_suits_search` the bound, and `_at_both_ends` the tree. The figures in the comments are from
Taillard's and Vallada's instances on two cores.
"""

import math
import time
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from fsjax_kernels.core.routines import TILE
from fsjax_kernels.model.operator import gaps
from fsjax_kernels.model.rules import Feature
from fsjax_search.bounds.bound import Bound, FittedBound, TableBound
from fsjax_search.bounds.completion.maxplus_joint import needs_no_kernel
from fsjax_search.bounds.completion.tours import Tours
from fsjax_search.bounds.cuts.windows import WindowBound
from fsjax_search.bounds.due_dates.timed_walks import TimedWalks
from fsjax_search.bounds.table import Bounds
from fsjax_search.engine.tree import Tree
from fsjax_search.heuristics.annealing import Annealing
from fsjax_search.heuristics.beam import Beam
from fsjax_search.heuristics.constructive import first_answer
from fsjax_search.heuristics.host_constructive import can_construct
from fsjax_search.heuristics.iterated_greedy import IteratedGreedy
from fsjax_search.heuristics.on_host import ENUMERATION, enumerate_sequences, improve_once
from fsjax_search.options import Options
from fsjax_search.run import Run, Turn, Turns, whole
from fsjax_search.runtime import compiling
from fsjax_search.runtime.common_sizes import common_size
from fsjax_search.runtime.device import compile_ahead
from fsjax_search.runtime.incumbent import UNBOUNDED
from fsjax_search.runtime.lazy import lazy
from fsjax_search.runtime.sampling import Fit
from fsjax_search.searches import forecasts, trees
from fsjax_search.searches.proof import ProofSearch
from fsjax_search.searches.rising_bound import RisingBound
from fsjax_search.task import Task
from fsjax_search.trees.forward_tree import ForwardTree
from fsjax_search.trees.host_tree import HOST_TREE, HostTree
from fsjax_search.trees.twins import has_few_sets
from fsjax_search.trees.two_ended_tree import TWO_ENDED_TREE, TwoEndedTree

# The makespan is proven on all plain instances of the first size. Up to the second, the depth-first search still
# closes most trees. With 50 jobs it proves only what a beam settles.
_PROVABLE_MAKESPAN, _MOST_JOBS_TO_CLOSE = 20, 30
_FIRST_ROUND_SECONDS = 0.5
# Up to the first size, windows of one job prove before wider ones compile. Beyond the second they prove nothing.
_FEW_JOBS_FOR_WINDOWS, _MANY_JOBS_FOR_WINDOWS = 18, 60
# `lower_bound` takes the widest windows whose root needs no more than this.
_SECONDS_IN_BULK = 10
# The entries of the fronts of all sequences.
_MOST_ENUMERATED = 2 * 10**6
# Even if it prunes nothing, the verifier takes about a second for so many jobs.
_MOST_JOBS_TO_VERIFY_UNAIDED = 9


def _wider_windows(bound: Bound, seconds: float) -> list[WindowBound]:
    """`bound` with wider windows, where the options leave that to us and its root takes less than `seconds`."""
    if not isinstance(bound, WindowBound) or bound.fixed_width or bound.task.options.window:
        return []
    wider = (bound.with_width(width) for width in range(bound.width + 1, 4))
    return [each for each in wider if each.shortfall() is None and forecasts.seconds_at_root(each) < seconds]


def bound_for_bulk(bounds: Bounds) -> Bound:
    """The bound of `lower_bound`. "auto" is the strongest that takes polynomial time and needs no fitting."""
    if (name := bounds.task.options.bound) != "auto":
        named = bounds.named(name)
        return [named, *_wider_windows(named, _SECONDS_IN_BULK)][-1]
    # An assignment takes O(n³) for each set and machine, which is a tenth of a second for a prefix of 200 jobs.
    names = {"trivial", "machine", "two-machine"} | (
        {"maxplus-assignment"} if bounds.task.shop.num_jobs <= 200 else set()
    )
    return next(bound for bound in reversed(bounds.usable) if bound.rule.name in names)


def _depends_on_neighbours(task: Task) -> bool:
    """Whether what a job adds to a makespan depends much on the job before it."""
    shop = task.shop
    held = sum(anchor > k for k, anchor in enumerate(shop.jobs.anchors)) + sum(map(bool, shop.buffers))
    return shop.changeovers is not None or any(shop.buffers) or 2 * held >= shop.num_machines


def _hardly_waits(task: Task) -> bool:
    """Whether maximum lags leave most operations less room than half a processing time."""
    jobs, n = task.host_shop.jobs, task.num_jobs
    if jobs.backward_gap is None:
        return False
    room = -np.asarray(jobs.backward_gap, float)[1:, :n] - np.asarray(gaps(jobs), float)[:-1, :n]
    return bool(np.median(room) <= np.asarray(jobs.processing)[:, :n].mean() / 2)


def bound_to_certify(task: Task, has_cuts: bool) -> str | None:
    """`Task.certified_by`. `has_cuts` says that a checkpoint has some.

    The verifier knows the cuts of "windows", and for a makespan without changeovers the bound "machine" at both ends.
    A handful of jobs it can search without any help, so there the solver is left free.
    """
    if task.options.bound in ("positions", "pairs", "windows") or has_cuts:
        return "windows"
    if task.num_jobs <= _MOST_JOBS_TO_VERIFY_UNAIDED:
        return None
    if task.objective.summed or not task.allows(TWO_ENDED_TREE):
        return "windows"
    suit_prefixes = ((_depends_on_neighbours(task) or _hardly_waits(task)) and task.num_jobs > 11) or has_few_sets(task)
    return "windows" if suit_prefixes and task.options.bound == "auto" else "machine"


def _skips_the_bottleneck(task: Task) -> bool:
    """Whether the machines that all jobs visit, which alone carry a window's flow, have far less work than another."""
    jobs = task.host_shop.jobs
    if jobs.skip is None:
        return False
    skip = np.asarray(jobs.skip)[:, : task.num_jobs]
    work = np.where(skip, 0, np.asarray(jobs.processing, float)[:, : task.num_jobs]).sum(axis=1)
    return bool(work.max(initial=0, where=~skip.any(axis=1)) < 0.8 * work.max())


class _Shares(NamedTuple):
    """How a round's time is shared."""

    proof: float  # of the whole, for the proof or the bound
    local_search: float  # of the rest; the beam gets what is left


class Policy:
    """The choices of one run. Each search is made when its first turn comes, and then kept."""

    def __init__(self, run: Run, is_brief: bool = False) -> None:
        """`is_brief` says that the method ends by itself within seconds, as a constructive one does."""
        self.own_run, self._task, self._is_brief = run, run.task, is_brief
        self._incumbent, self._clock, self._num_jobs = run.incumbent, run.clock, run.task.num_jobs
        self._time_limit, self._proof_seconds = run.clock.seconds + run.clock.seconds_left, 0.0
        self._tried_at_root, self._random = set[Bound](), np.random.default_rng(run.task.seed)

    # Which size

    @lazy
    def run(self) -> Run:
        """The run of the kernels, whose shop is padded to a common size. `own_run` serves NumPy and HiGHS.

        Compiling takes seconds and padding some per cent, so the shorter a run, the more sizes share its kernels.
        """
        task, n = self._task, self._num_jobs
        # Spare jobs can put wide windows out of reach, which the options or a checkpoint's tree of prefixes may need.
        is_tied = task.options.bound in ("pairs", "windows") or self.own_run.proof.kind == ForwardTree.kind
        repays_own_size = n > 20 and (self._time_limit > 30 or is_tied) and not self._is_brief
        # A caller's bound would see the spare jobs. The table in NumPy has no kernel to share.
        if repays_own_size or task.node_bounds or (needs_no_kernel(task) and not self._is_brief):
            return self.own_run
        # Spare machines would change what a named bound or a paper's method makes of the shop.
        spare_machines = n <= 20 and self._is_left_to_us and not self._is_brief and task.certified_by != "windows"
        return replace(self.own_run, task=task.in_size(common_size(n, self._time_limit <= 5), spare_machines))

    @property
    def _has_budget(self) -> bool:
        """Whether the options fix the work, so that a seed must give the same result on any computer."""
        return self._task.options.width is not None or self._task.options.iterations is not None

    @property
    def _is_left_to_us(self) -> bool:
        return self._task.options.machines is None and self._task.options == Options()

    # Which bound, and which tree

    @lazy
    def bounds(self) -> Bounds:
        return Bounds(self.run.task, self._clock)

    @lazy
    def bound(self) -> Bound:
        """The bound of the exact search, until its windows widen. One that the options name may be refused here."""
        name = self._task.options.bound
        return self._first_windows(self._fastest_bound if name == "auto" else self.bounds.named(name))

    @lazy
    def _fastest_bound(self) -> Bound:
        return next(bound for bound in reversed(self.bounds.usable) if self._suits_search(bound))

    def _suits_search(self, bound: Bound) -> bool:
        """The strongest bound that suits gives the fastest proof. The others prune too little for what they cost."""
        task, n, name = self._task, self._num_jobs, bound.rule.name
        if task.certified_by is not None:
            return name in ("trivial", task.certified_by)
        if name == "maxplus-joint" and any(each.rule.name == "windows" for each in self.bounds.usable):
            # At 20 jobs the table and the cuts are level on 5 machines, and the table is twice as fast on 20.
            # It also copes better with weights and constraints.
            is_plain = task.shop.is_plain and Feature.UNEQUAL_WEIGHTS not in task.features
            if n > 20 + task.shop.num_machines // 5 + (0 if is_plain else 2):
                return False
        if isinstance(bound, TableBound):
            if n > 20 and self._walks is not None and Feature.INEXACT_LAGS not in task.features:
                # At 24 rigid jobs the walks prove six times as fast.
                return False
            return forecasts.seconds_for_table(bound) < self._clock.seconds_left / 3
        if isinstance(bound, TimedWalks):
            return bound is self._walks and Feature.INEXACT_LAGS not in task.features
        if name == "windows" and _skips_the_bottleneck(task):
            return False
        if name == "windows" and not task.objective.summed:
            # Elsewhere the two-ended tree proves far sooner. Up to 11 jobs any bound proves before this one compiles.
            is_free_to_choose = self.own_run.proof.kind != TwoEndedTree.kind and task.options.frontier != "device"
            return _depends_on_neighbours(task) and n > 11 and is_free_to_choose
        return name in ("trivial", "machine", "windows")

    def _first_windows(self, bound: Bound) -> Bound:
        """The width to begin with. It is the narrowest, but for a checkpoint's and where that is of little use."""
        task, wider = self._task, _wider_windows(bound, self._clock.seconds_left)
        if saved := max((cuts.width for cuts in self.own_run.proof.cuts()), default=0):
            return next((each for each in wider if each.width == saved), bound)
        # One job alone shows no changeover.
        misses_changeovers = task.objective.summed and task.shop.changeovers is not None
        if self._num_jobs > (_FEW_JOBS_FOR_WINDOWS if misses_changeovers else _MANY_JOBS_FOR_WINDOWS):
            in_time = _wider_windows(bound, self._share_of_cuts() * self._clock.seconds_left)
            return next((each for each in in_time if each.width == 2), bound)
        return bound

    @property
    def _windows_in_time(self) -> list[WindowBound]:
        """The wider windows that would leave time to search. A search by the book, or on the device, keeps its own."""
        options = self._task.options
        may_widen = options.batch_size is None and options.frontier != "device"
        return _wider_windows(self.bound, 0.6 * self._share_of_cuts() * self._clock.seconds_left) if may_widen else []

    def _widen_if_it_pays(self, nodes: float) -> None:
        """Take the windows that would prove soonest, if the present ones still need so many `nodes`.

        Where the proof is out of reach, those are the widest, which also give the best bound.
        """
        if not isinstance(bound := self.bound, WindowBound):
            return
        seconds = partial(forecasts.seconds_to_prove, known=bound, nodes=min(nodes, 1e30))
        self._change_bound(min([bound, *self._windows_in_time], key=seconds))

    @lazy
    def _walks(self) -> TimedWalks | None:
        """Timed walks, if there is time for them and they may be the strongest bound.

        They know only how closely one job can follow another, so they need earliness or jobs that hold each other up.
        """
        task, found = self._task, (each for each in self.bounds.usable if isinstance(each, TimedWalks))
        is_rigid, has_earliness = Feature.INEXACT_LAGS not in task.features, task.objective.rising_term is not None
        may_win = self._num_jobs > 12 and (is_rigid or has_earliness or _depends_on_neighbours(task))
        may_win &= task.certified_by is None
        return next((each for each in found if may_win and self._has_time_for(each)), None)

    @property
    def _may_change_to_walks(self) -> bool:
        is_left_to_us = self._task.options.bound == "auto" and self._task.options.frontier != "device"
        return is_left_to_us and self._walks is not None and not isinstance(self.bound, FittedBound)

    def _take_walks_if_stronger(self) -> None:
        """Without exact lags they win where jobs crowd before their due dates, and lose where most are late."""
        assert self._walks is not None
        self._tried_at_root.add(self._walks)
        self._incumbent.raise_bound(root := self._walks.at_root())
        if root > self.bound.at_root():
            self._change_bound(self._walks)

    def _change_bound(self, chosen: Bound) -> None:
        """Open nodes do not depend on the bound, so a proof that has begun goes on from them."""
        if chosen is not self.bound:
            open_nodes = (proof := self.own_run.proof).open_nodes()
            proof.close()
            proof.open_nodes, vars(self)["bound"] = lambda: open_nodes, chosen
            for search in ("proof", "_rising"):
                vars(self).pop(search, None)

    def _at_both_ends(self, bound: Bound) -> bool:
        """A makespan branches at both ends, unless identical jobs let dominance visit every set of jobs."""
        has_few = self._task.options.dominance and has_few_sets(self._task) and self._task.certified_by is None
        return trees.may_branch_at_both_ends(bound) and not has_few

    @lazy
    def _tour(self) -> Tours | None:
        """Identical jobs would make endless equal subtours."""
        task = self._task
        is_wanted = task.options.bound == "auto" and task.certified_by is None and not has_few_sets(task)
        return trees.single_tour(self.bounds.tables) if is_wanted else None

    # The searches

    @lazy
    def proof(self) -> ProofSearch:
        return ProofSearch(self.run, self.bound, self._at_both_ends(self.bound), 0.75 if self._has_other_tree else 1)

    @lazy
    def _has_other_tree(self) -> bool:
        """Whether the proof of a makespan could branch the other way too, and the options leave that to us."""
        options = self._task.options
        is_left_to_us = options.bound == "auto" and options.frontier != "device" and options.batch_size is None
        is_small = self._num_jobs <= _MOST_JOBS_TO_CLOSE and self._task.certified_by is None
        return is_left_to_us and is_small and options.dominance and trees.may_branch_at_both_ends(self.bounds.cheap)

    @lazy
    def _other_proof(self) -> ProofSearch:
        """It runs in this process alone, and no checkpoint saves it."""
        run = Run(self.run.task, self._clock, self._incumbent)
        return ProofSearch(run, self.bounds.cheap, not self.proof.at_both_ends, 0.25)

    def _widening_proof(self, seconds: float = math.inf, nodes: int = UNBOUNDED) -> Turns:
        """A turn of the proof. While wider windows are possible it is cut into pieces, to look at its outlook."""
        incumbent, end, last_node = self._incumbent, self._clock.seconds + seconds, self._incumbent.nodes + nodes
        while (
            self._windows_in_time and end - self._clock.seconds > _FIRST_ROUND_SECONDS and incumbent.nodes < last_node
        ):
            yield Turn(self.proof.search, _FIRST_ROUND_SECONDS, last_node - incumbent.nodes)
            # The growth of small levels says little, since no cuts are fitted to them.
            if (outlook := incumbent.outlook) and outlook.open_nodes > 10**5 and (rest := outlook.rest()):
                self._widen_if_it_pays(rest.nodes)
        yield Turn(self.proof.search, end - self._clock.seconds, last_node - incumbent.nodes)

    def _proof_turns(self, seconds: float = math.inf, nodes: int = UNBOUNDED) -> Turns:
        """A turn of the proof. If a makespan's has stalled, the other tree then gets one too.

        One long job can keep the two-ended tree open for hours where dominance closes the tree of prefixes in a second.
        Dominance is that strong with few jobs or few machines, so there the other tree gets as much time as the first.
        """
        if not self._has_other_tree:
            yield from self._widening_proof(seconds, nodes)
            return
        is_promising = self.proof.at_both_ends and (self._num_jobs <= 16 or self._task.shop.num_machines <= 5)
        # Elsewhere it gets little, and only once the proof has taken far longer than compiling the other tree will.
        share, patience = (1, 1) if is_promising else (0.03, 30)
        while seconds > 0 and nodes > 0:
            started, before = self._clock.seconds, self._incumbent.nodes
            yield from self._widening_proof(min(seconds, patience), nodes)
            spent, nodes = self._clock.seconds - started, nodes - (self._incumbent.nodes - before)
            self._proof_seconds, seconds = self._proof_seconds + spent, seconds - spent
            if self._proof_seconds >= patience:
                yield Turn(self._other_proof.search, share * spent)

    def _beam(self, run: Run, tree: Tree) -> Beam:
        """A certificate by cuts does not hold a beam's own, so there a beam proves nothing."""
        return Beam(run.without_bounds() if self._task.certified_by == "windows" else run, tree)

    @lazy
    def guided_beam(self) -> Beam:
        return self._beam(self.run, trees.guided_tree(self.bounds))

    def _beam_ranked_by(self, bound: Bound) -> Beam:
        """Fitted cuts rank far better than the guide with due dates.

        For flowtime the guide ranks as well at a tenth of the cost with 50 jobs, and 3 % better with 100.
        """
        if isinstance(bound, WindowBound):
            if not self._task.objective.due_dates:
                return self.guided_beam
            # A beam fits every level, so wider windows would leave it no time.
            bound = bound.with_width(1)
        return self._beam(self.run, trees.pruned_tree(bound, self._at_both_ends(bound), is_for_a_beam=True))

    @lazy
    def _beam_of_rounds(self) -> Beam:
        return self._beam_ranked_by(self.bound) if self._has_cuts else self.guided_beam

    @lazy
    def _annealing(self) -> Annealing:
        return Annealing(self.own_run)

    @lazy
    def _greedy(self) -> IteratedGreedy:
        start = self._incumbent.solution
        return IteratedGreedy(self.run, first_answer(self.run) if start is None else start)

    @lazy
    def _rising(self) -> RisingBound:
        if not isinstance(self.bound, FittedBound):
            return RisingBound(self.run, self.proof.tree, depth_first=True)
        root, tree = self.bound.at_root(), trees.pruned_tree(self.bound, at_both_ends=False)
        self._keep_cuts(tree.fit)
        self._incumbent.raise_bound(root)
        return RisingBound(self.run, tree, depth_first=False)

    def _keep_cuts(self, fit: Fit | None) -> None:
        """A certificate needs the cuts behind every bound, and not only the proof's."""
        if fit is not None and self._task.certified_by is not None:
            self.own_run.proof.add_cuts(fit.cuts)

    def root_bounds(self, seconds: float = 0) -> Turns:
        """The bound of the empty sequence, by each bound that takes no more than `seconds` and has not had its try."""
        for bound in self.bounds.usable if self._task.certified_by is None else [self.bound]:
            if isinstance(bound, WindowBound):
                if bound.fixed_width or not (self._task.objective.summed or _depends_on_neighbours(self._task)):
                    continue
                bound = self.bound if isinstance(self.bound, WindowBound) else bound
            is_needless = bound.rule.name == "lp" and isinstance(self.bound, FittedBound)
            if is_needless or (isinstance(bound, TimedWalks) and bound is not self._walks):
                continue
            if bound not in self._tried_at_root and forecasts.seconds_at_root(bound) <= max(seconds, 0):
                self._tried_at_root.add(bound)
                yield Turn(partial(self._raise_root_bound, bound), seconds)

    def _raise_root_bound(self, bound: Bound, seconds: float, work: int) -> None:
        root = bound.at_root(self._incumbent.upper, seconds)
        if isinstance(bound, WindowBound):
            self._keep_cuts(bound.fit())
        self._incumbent.raise_bound(root)

    # The method "auto"

    def auto(self) -> Turns:
        task, options, has_budget = self._task, self._task.options, self._has_budget
        if self._clock.has_limit and not has_budget:
            self._clock.meanwhile = self._while_compiling
        if self._is_left_to_us and not self.own_run.proof.is_saved and self.own_run.client is None:
            yield from self._enumeration()
        if not has_budget and task.allows(HOST_TREE) and options.bound == "auto" and self.own_run.proof.kind is None:
            yield from self._beams_without_compiling()
        if not has_budget and self._is_within_reach():
            yield from self.branch_and_bound()
            return
        yield from self._first_improvement()
        yield from self.root_bounds()
        if self._anneals_first and task.objective.summed:
            # It leaves the local optima that annealing sticks in, so it compiles before the kernels of a proof do.
            yield Turn(self._greedy.search, min(self._time_limit / 15, 0.5))
        if not has_budget:
            if self._may_change_to_walks:
                yield whole(self._take_walks_if_stronger)
            yield from self._rounds()
        if options.width is not None:
            yield from self.guided_beam.doubling(2 * TILE)
        if options.iterations is not None:
            yield Turn(self._greedy.search, work=options.iterations)

    def _first_improvement(self) -> Turns:
        """The kernels that give a good sequence soonest. All others compile after them."""
        task = self._task
        if self._anneals_first and self._incumbent.solution is not None:
            # It takes a second to compile, where a beam or iterated greedy with their first answers take three or four.
            yield Turn(self._annealing.search, min(self._time_limit / 6, 1))
        elif self._num_jobs <= 600 and not task.objective.due_dates:
            # With more jobs even the narrowest beam takes seconds.
            yield Turn(self.guided_beam.search, work=min(TILE, task.options.width or TILE))
        else:
            yield whole(first_answer, self.run)

    def compile_first_kernel(self) -> None:
        """Begin to compile what will improve the sequence first, while `solve` still constructs one in NumPy."""
        if self._anneals_first and self._num_jobs > _MOST_JOBS_TO_CLOSE and self._time_limit > 1:
            compile_ahead(self._annealing.compile)

    @lazy
    def _anneals_first(self) -> bool:
        """In a plain shop without due dates or weights, the narrowest beam is better than a second of annealing."""
        task = self._task
        if not self._clock.has_limit or self._has_budget or not can_construct(task):
            return False
        is_easy = task.shop.is_plain and not task.objective.due_dates and Feature.UNEQUAL_WEIGHTS not in task.features
        return not is_easy and not task.objective.needs_programme(task.shop)

    def _while_compiling(self) -> bool:
        """A little search on the waiting thread: annealing once it is compiled, and before that moves in NumPy."""
        task = self._task
        if self._incumbent.solution is None or self._incumbent.proven or task.objective.needs_programme(task.shop):
            return False
        if "_annealing" in vars(self) and self._annealing.is_compiled:
            self._annealing.step_aside()
            return True
        # In a larger shop one batch of moves would keep the clock waiting.
        if has_moves := compiling.leaves_python_free() and self._num_jobs * task.shop.num_machines <= 10_000:
            improve_once(self.own_run, self._random)
        return has_moves

    def _enumeration(self) -> Turns:
        """Up to 9 jobs on 5 machines, or 8 on 45, trying every sequence takes a fifth of a second."""
        task, n = self._task, self._num_jobs
        if n <= 9 and math.factorial(n) * task.shop.num_times <= _MOST_ENUMERATED and task.allows(ENUMERATION):
            yield whole(enumerate_sequences, self.own_run)

    def _beams_without_compiling(self) -> Turns:
        """They prove most makespans on few machines. The wider takes 50 ms, where one kernel compiles for a second."""
        if (widest := 2 * 10**6 // (self._num_jobs**2 * self._task.shop.num_machines)) > 16:
            beam = self._beam(self.own_run, HostTree(self._task))
            yield Turn(beam.search, work=16)
            yield Turn(beam.search, work=min(widest, 1000))

    def _is_within_reach(self) -> bool:
        """Whether a proof is likely, and its own first pass as good as any heuristic."""
        task, n = self._task, self._num_jobs
        if task.objective.needs_programme(task.shop):
            # There is no dominance then, and each leaf takes a linear programme.
            return n <= 8
        if n <= 12 or has_few_sets(task):
            return True
        if task.objective.name == "makespan":
            # Up to 16 jobs one of the two trees closes soon, unless the bound needs cuts.
            most = _PROVABLE_MAKESPAN if task.shop.is_plain else 0 if _depends_on_neighbours(task) else 16
            return (n <= most and task.allows(TWO_ENDED_TREE)) or self._tour is not None
        return isinstance(self._fastest_bound, TableBound)

    # The method "branch-and-bound"

    def branch_and_bound(self) -> Turns:
        """A narrow beam finds a good sequence, and the exact search then closes the tree."""
        task, bound = self._task, self.bound
        if task.options.frontier == "device":
            _ = self.proof.tree  # It refuses at once, whether or not a beam would settle the instance.
        if self._tour is not None:
            yield whole(self._tour.close, self._num_jobs, self._incumbent)
        self.proof.call_workers()
        if task.allows(TWO_ENDED_TREE):
            yield from self._close_makespan() if self._num_jobs <= _MOST_JOBS_TO_CLOSE else self._narrow_makespan()
        if self.own_run.proof.kind is None:
            if not trees.starts_without_kernels(bound):
                compile_ahead(ForwardTree(self.run.task, self._clock, None).compile_step)
            if forecasts.seconds_for_table(bound) > 1:
                yield from self.first_pass(self.bounds.cheap)
            yield from self.first_pass(bound)
        if self._may_change_to_walks:
            assert self._walks is not None
            yield Turn(self.proof.search, forecasts.seconds_at_root(self._walks))
            yield whole(self._take_walks_if_stronger)
        yield from self._widening_proof()

    def confirmation(self) -> Turns:
        """The quickest proof of a sequence that is known already."""
        yield from self._enumeration()
        yield from self.branch_and_bound()

    def first_pass(self, bound: Bound) -> Turns:
        """A beam that takes under a second at every size."""
        if (width := self._task.options.first_pass_width) is None:
            width = int(np.clip(2 * 10**8 // (self._num_jobs**2 * self._task.shop.num_machines), 1, 8000))
        if width:
            yield Turn(self._beam_ranked_by(bound).search, work=width)

    @property
    def _first_width(self) -> int:
        return TILE if (width := self._task.options.first_pass_width) is None else width

    def _wider_beam(self, number: int) -> Turns:
        """Each of a makespan's beams is four times as wide as the last, until they would outweigh all other memory."""
        if (width := self._first_width * 4**number) and (width <= 2**17 or not number):
            yield Turn(self.guided_beam.search, work=width)

    def _narrow_makespan(self) -> Turns:
        """For a large makespan: ever wider beams, and a little of one depth-first search between them.

        Its tree can be tiny below the optimum and endless one unit above it. Depth-first search is slow to find that
        last unit, and with many jobs it is nearly always a beam that does.
        """
        for number in count():
            yield from self._wider_beam(number)
            yield Turn(self.proof.search, work=4 * self._num_jobs * (self._first_width or TILE) * 4**number)
            yield from self.root_bounds(self._clock.seconds / 10)

    def _close_makespan(self) -> Turns:
        """For a small makespan: most of the time goes to the depth-first search, and the rest to better sequences."""
        incumbent, is_shared = self._incumbent, self.own_run.client is not None
        nodes, iterations = 64 * self._num_jobs * (self._first_width or TILE), 64
        # Iterated greedy found the optima of five 20×20 instances in a tenth of a second each, which beams of width
        # 32,768 all missed. But it and the root's bounds take 6 s to compile, which only a longer proof repays.
        nodes_of_a_short_proof = 2 * 10**7
        # These beams take less time than one round of a cluster, all of whose workers would prune by a poor value.
        beams_before_a_cluster = 2 * is_shared
        # Where beams have failed already, as those in NumPy may have, the next one will seldom spare the search.
        if incumbent.nodes and isinstance(tree := self.proof.tree, TwoEndedTree) and tree.dive is not None:
            compile_ahead(tree.compile_dive)
        for number in count():
            before = incumbent.upper
            yield from self._wider_beam(number)
            if number < beams_before_a_cluster:
                continue
            is_long = is_shared or incumbent.nodes >= nodes_of_a_short_proof
            if is_long and self._first_width:
                yield Turn(self._greedy.search, work=iterations)
                iterations *= 2
            # At equal shares, beams take a fifth of a 20-job proof, mostly after they have stopped finding anything.
            nodes *= 4 if incumbent.upper == before else 1
            # The heuristics run in this process alone, so they keep their share of the time only if each worker counts.
            due = nodes * 4**number * self.proof.call_workers()
            yield from self._proof_turns(nodes=due if is_long else min(due, nodes_of_a_short_proof - incumbent.nodes))
            # A round of a cluster runs beside each beam, but the workers would have to wait for the root's bound.
            if is_long and (not is_shared or number == beams_before_a_cluster):
                yield from self.root_bounds(self._clock.seconds / 10)

    # The rounds of "auto"

    def _rounds(self) -> Turns:
        """Rounds that grow fourfold, the last of which ends at the time limit."""
        task, clock, seconds = self._task, self._clock, _FIRST_ROUND_SECONDS
        if self._has_cuts:
            self.proof.call_workers()
            compile_ahead(ForwardTree(self.run.task, clock, None).compile_step)
            # A refutation is aimed by the best value, so that comes first.
            yield from self._improve(seconds / 2, 1 if task.objective.due_dates else self._shares().local_search)
        while True:
            clock.check()
            shares = self._shares()
            if (self._has_cuts and self.own_run.proof.kind is None) or self._is_makespan_far():
                yield from self._raise_bound(shares.proof * seconds, shares)
            elif shares.proof:
                yield from self._proof_turns(shares.proof * seconds)
            if seconds > 2 * _FIRST_ROUND_SECONDS and not (self._has_cuts and task.shop.is_plain):
                yield from self.root_bounds(min(seconds, clock.seconds_left) / 20)
            takes_the_rest = self._has_cuts and seconds >= clock.seconds_left
            for_sequences = clock.seconds_left if takes_the_rest else (1 - shares.proof) * seconds
            yield from self._improve(for_sequences, shares.local_search)
            left = clock.seconds_left
            seconds = 4 * seconds if left > 20 * seconds else max(left, 1.01 * _FIRST_ROUND_SECONDS)

    @lazy
    def _has_cuts(self) -> bool:
        """Whether the bound rises by fitted cuts. It does not if its share would all go to compiling and the root."""
        options = self._task.options
        if not isinstance(self.bound, FittedBound) or options.frontier == "device":
            return False
        return isinstance(self.bound, TimedWalks) or self._has_time_for(self.bound) or options.bound != "auto"

    def _has_time_for(self, bound: FittedBound) -> bool:
        return forecasts.seconds_at_root(bound) < self._share_of_cuts() * self._clock.seconds_left

    def _by_time_limit(self, short: float, long: float) -> float:
        """A share that is `short` up to 10 s and `long` from 60 s on.

        A short run keeps its time for the sequence. A long one has a sequence next to the best known anyway.
        """
        return float(np.interp(min(self._time_limit, 60), (10, 60), (short, long)))

    def _share_of_cuts(self) -> float:
        """Good sequences are hard to find under tardiness, and its bound gains little beyond the root."""
        return self._by_time_limit(0.25, 0.5 if self._task.objective.due_dates else 0.75)

    @property
    def _is_nearly_proven(self) -> bool:
        return self._incumbent.upper <= 1.01 * self._incumbent.lower

    def _is_makespan_far(self) -> bool:
        """Whether a makespan's proof is out of reach, so that its share had better refute targets depth-first."""
        proof, is_far = self.own_run.proof, self._num_jobs > _MOST_JOBS_TO_CLOSE and not self._is_nearly_proven
        is_alone = proof.kind is None and self.own_run.client is None and not proof.is_saved
        return is_far and is_alone and self._task.allows(TWO_ENDED_TREE) and not isinstance(self.bound, WindowBound)

    def _shares(self) -> _Shares:
        task, shop, is_small = self._task, self._task.shop, self._num_jobs <= _MOST_JOBS_TO_CLOSE
        if task.objective.name == "makespan":
            # With more than five jobs for each machine, a beam finds better plain makespans than iterated greedy.
            local_search = 0.8 if not shop.is_plain else 0.1 if self._num_jobs > 5 * shop.num_machines else 0.6
            if not task.allows(TWO_ENDED_TREE):
                # With changeovers as long as the operations the beam is 2 to 4 % better, and with short ones 2 % worse.
                local_search = 0.5
            proof = self._by_time_limit(0, 0.5) if self._is_makespan_far() else 0.1 * self._is_nearly_proven
            if is_small:
                proof = 0.5 if shop.is_plain else 0.2
        elif task.objective.due_dates:
            # Without cuts, the beam has only a weak bound to rank by.
            proof, local_search = 0.5 if is_small else 0.05, 0.5 if self._has_cuts else 1.0
        else:
            # With weights from 1 to 10, iterated greedy ends 7 % below the beam on 50×10.
            proof, local_search = 0, 1.0 if Feature.UNEQUAL_WEIGHTS in task.features else 0.0 if shop.is_plain else 0.4
        has_begun = self.own_run.proof.kind is not None
        if self._has_cuts:
            proof = 0.9 if has_begun else self._share_of_cuts()
        if self.own_run.client is not None and has_begun and (self._has_cuts or is_small):
            # Heuristics that outlast a round of the cluster keep all workers waiting.
            proof = 0.97
        return _Shares(proof if self._clock.has_limit else max(proof, 0.25), local_search)

    def _improve(self, seconds: float, local_search: float) -> Turns:
        """Look for better sequences for `seconds`, of which local search gets that share."""
        for_moves = local_search * seconds
        for_beam = min(seconds, 0.97 * self._clock.seconds_left) - for_moves
        if has_beam := for_beam > forecasts.seconds_for_narrowest_beam(self._task.shop):
            yield Turn(self._beam_of_rounds.search, for_beam)
        # Most jobs cost nothing under these two, where annealing ends about 1 % below iterated greedy.
        if self._task.objective.name in ("tardiness", "late-jobs") and self._incumbent.solution is not None:
            yield Turn(self._annealing.search, 0.75 * for_moves)
            for_moves *= 0.25
        if for_moves or not has_beam:
            yield Turn(self._greedy.search, for_moves or seconds)

    def _raise_bound(self, seconds: float, shares: _Shares) -> Turns:
        """Refute targets for about `seconds`, or go on to the proof if that has come within reach."""
        end = time.monotonic() + seconds
        while not (self._has_cuts and self._is_time_to_prove(seconds)):
            if not self._rising.can_use(left := end - time.monotonic()):
                return
            yield Turn(self._rising.search, left)
            if self._has_cuts and not self._is_small_for_cuts and (nodes := self._rising.nodes_of_the_proof()):
                self._widen_if_it_pays(nodes)
        # A forecast of more than 25 rounds is not believed.
        needed = min(
            self._rising.seconds_to_prove() / self.proof.call_workers(), self._clock.seconds_left, 25 * seconds
        )
        # A breadth-first search finds no sequence before its end, and each unit above the optimum costs nodes.
        yield from self._improve(needed / 20, shares.local_search)
        yield from self._widening_proof(max(3 * needed, seconds))

    def _is_time_to_prove(self, seconds: float) -> bool:
        """Whether a round that gives the bound `seconds` should begin the proof, which the workers share."""
        rising, workers, left = self._rising, self.proof.call_workers(), self._clock.seconds_left
        # The forecast tends to be too long, so it needs no margin.
        can_end = rising.seconds_to_prove() / workers < left or self.own_run.proof.is_saved
        # So near the proof, one more refutation in between would be waste.
        is_near = rising.growth_to_the_proof() / workers < 200
        is_small = self._is_small_for_cuts and seconds > _FIRST_ROUND_SECONDS and left > 30
        return rising.fills_memory or (can_end and is_near) or is_small

    @property
    def _is_small_for_cuts(self) -> bool:
        """Under tardiness and for the makespan, the bound rises faster the deeper the search goes.

        So the forecast of a rising bound is far too long for these sizes, which take under 30 s.
        """
        task = self._task
        if isinstance(self.bound, TimedWalks) and Feature.INEXACT_LAGS not in task.features:
            return self._num_jobs <= 30
        most_jobs = 26 if task.objective.due_dates else 0 if task.objective.summed else _PROVABLE_MAKESPAN
        return self._num_jobs <= most_jobs and task.shop.num_machines <= 10
