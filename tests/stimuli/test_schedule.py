import itertools
import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stimuli.schedule import flashes, repetition_length

SQUARE = [[f"{row}{column}" for column in range(6)] for row in range(6)]


def take(grid, kind, repetitions, seed=0):
    return list(
        itertools.islice(
            flashes(grid, kind, random.Random(seed)), repetitions * repetition_length(grid, kind)
        )
    )


def test_each_row_and_column_flashes_once_a_repetition_in_a_new_order():
    order = take(SQUARE, "random", 20)
    repetitions = [tuple(order[start : start + 12]) for start in range(0, 240, 12)]
    assert all(set(each) == {*map(tuple, SQUARE), *zip(*SQUARE, strict=True)} for each in repetitions)
    assert len(set(repetitions)) == 20


@given(
    st.lists(st.integers(1, 8), min_size=1, max_size=8).filter(lambda widths: sum(widths) > 1),
    st.sampled_from(["random", "spaced", "checkerboard", "single"]),
    st.integers(0, 99),
)
def test_on_any_board_symbols_flash_equally_often_and_can_be_told_apart(widths, kind, seed):
    grid = [[f"{row}-{column}" for column in range(width)] for row, width in enumerate(widths)]
    order = take(grid, kind, 3, seed)
    counts = Counter(symbol for group in order for symbol in group)
    assert len(counts) == sum(widths) and len(set(counts.values())) == 1
    assert len({tuple(symbol in group for group in order) for symbol in counts}) == sum(widths)
    assert all(first != second for first, second in itertools.pairwise(order))


@pytest.mark.parametrize(("kind", "most"), [("spaced", 0.17), ("checkerboard", 0)])
def test_double_flashes_are_avoided(kind, most):
    def share(order):
        return sum(bool(set(a) & set(b)) for a, b in itertools.pairwise(order)) / len(order)

    assert share(take(SQUARE, kind, 30)) <= most < 0.45 < share(take(SQUARE, "random", 30))


def test_neighbours_never_flash_together_on_the_checkerboard():
    for group in take(SQUARE, "checkerboard", 5):
        assert len({(int(symbol[0]) + int(symbol[1])) % 2 for symbol in group}) == 1
