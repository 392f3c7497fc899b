"""The forecast of a proof."""

import math

import pytest

from fsjax_search.engine.outlook import Forecast
from fsjax_search.runtime.incumbent import Incumbent

LEVELS = [round(10**7 * math.exp(-0.065 * (depth - 15) ** 2)) for depth in range(30)]


def outlook_at(depth, levels):
    incumbent = Incumbent()
    forecast = Forecast(len(levels), incumbent)
    for level in range(depth):
        forecast.update({level: levels[level]})
        forecast.update({level: levels[level] // 2, level + 1: levels[level + 1] // 2})
    forecast.update({depth: levels[depth]})
    return incumbent.outlook


@pytest.mark.parametrize("depth", [9, 15, 20])
def test_the_levels_so_far_tell_the_nodes_to_come(depth):
    outlook = outlook_at(depth, LEVELS)
    assert (outlook.depth, outlook.open_nodes) == (depth, LEVELS[depth])
    assert outlook.rest().nodes == pytest.approx(sum(LEVELS[depth:]), rel=0.02)


def test_there_is_no_forecast_from_few_levels_or_from_growth_that_quickens():
    assert outlook_at(3, LEVELS).rest() is None
    assert outlook_at(7, [2 ** (depth**2) for depth in range(1, 12)]).rest() is None
