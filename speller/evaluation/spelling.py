"""What a selection's held-out scores would have spelled, by the live posterior and stopping rule."""

from dataclasses import dataclass

import numpy as np

from calibration.densities import Densities
from calibration.recordings import Selection
from speller.evidence import Choice, Decision, Posterior, Stopping


@dataclass(frozen=True)
class Spelled:
    intended: str
    decision: Decision
    right_after: tuple[bool, ...]
    """Whether the intended symbol led, with no stopping, after each repetition; the last may be partial."""

    @property
    def right(self) -> bool:
        return self.decision.symbol == self.intended


def repetition_ends(flashed: np.ndarray) -> list[int]:
    """For (flashes, symbols) booleans, the count of flashes at the end of each repetition.

    Some schedules regroup the symbols each time, so the sets cannot simply be counted. A repetition is
    over when every symbol has flashed equally often in it, and no two always together.
    """
    counts = flashed.cumsum(axis=0)
    ends = [0]
    for end in np.flatnonzero((counts == counts[:, :1]).all(axis=1)) + 1:
        if len({column.tobytes() for column in flashed[ends[-1] : end].T}) == flashed.shape[1]:
            ends.append(int(end))
    if len(ends) == 1:
        ends = list(range(0, len(flashed), len({row.tobytes() for row in flashed})))
    return [end for end in ends[1:] if end < len(flashed)] + [len(flashed)]


def spell(
    selection: Selection, scores: np.ndarray, densities: Densities, stopping: Stopping
) -> Spelled | None:
    """A score of NaN is a rejected flash. None if the recording does not say which symbol was meant."""
    symbols, intended = selection.symbols, selection.intended
    if not symbols or intended is None:
        return None
    flashed = np.array([[symbol in flash.symbols for symbol in symbols] for flash in selection.flashes])
    ends = repetition_ends(flashed)
    posterior = Posterior(Choice(symbols), densities)
    decision, right_after = None, []
    for count, (flash, row, score) in enumerate(zip(selection.flashes, flashed, scores, strict=True), 1):
        posterior.update(flash.onset_s, row, None if np.isnan(score) else float(score))
        decision = decision or posterior.decide(stopping, last=count in (stopping.max_flashes, len(flashed)))
        if count in ends:
            guess = posterior.decide(stopping, last=True)
            right_after.append(guess is not None and guess.symbol == intended)
    assert decision is not None
    return Spelled(intended, decision, tuple(right_after))
