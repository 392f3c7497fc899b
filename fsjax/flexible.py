"""Schedules that leave some orders to the shop floor, with a guaranteed worst case (Aloulou and Artigues).

This is the plain flowshop with release dates, in which machines may order the jobs differently.
Precedences are, for each machine, pairs (before, after) of jobs from 0.
"""

from fsjax._flexible.cases import Cases, Timing, analyse, worst_case, worst_schedule
from fsjax._flexible.drawing import draw, plot_trade_off
from fsjax._flexible.plan import Plan, check, load
from fsjax._flexible.solving import solve, trade_off

__all__ = [
    "Cases",
    "Plan",
    "Timing",
    "analyse",
    "check",
    "draw",
    "load",
    "plot_trade_off",
    "solve",
    "trade_off",
    "worst_case",
    "worst_schedule",
]
