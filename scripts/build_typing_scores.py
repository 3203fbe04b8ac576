"""Rebuild the score quantiles that `speller evaluate typing` uses when it is given no recordings."""

import json
from pathlib import Path

import numpy as np
from common import data_parser

from calibration.decoders.hosrda_toeplitz import HosrdaToeplitz
from calibration.densities import Densities, expected_responses
from calibration.training import folds
from speller.forecast import FULL_RESPONSE
from speller.typing_simulation import SHIPPED

CREDIT = "From the Akimpech database (Yanez-Suarez, Bougrain, Saavedra, Bojorges, Gentiletti)."
PEOPLE = 7
QUANTILES = (np.arange(100) + 0.5) / 100
EPOCH_S = 0.67
# The epochs carry no times. This interval, which is assumed, only decides which targets came too soon.
INTERVAL_S = 0.19


def summary(path: Path) -> dict:
    with np.load(path) as data:
        epochs, is_target, selection = data["epochs"].astype(float), data["is_target"], data["selection"]
    scores = np.empty(len(epochs))
    for held_out in folds(selection):
        decoder = HosrdaToeplitz(epoch_s=EPOCH_S).fit(epochs[~held_out], is_target[~held_out])
        scores[held_out] = decoder.decision_function(epochs[held_out])
    onsets_s = np.arange(len(epochs)) * INTERVAL_S + 10.0 * selection
    responses = expected_responses(onsets_s, is_target[:, None])[:, 0]
    scores = Densities.fit(scores, responses).standardised(scores)
    kinds = {
        "others": ~is_target,
        "quick": is_target & (responses < FULL_RESPONSE),
        "full": responses >= FULL_RESPONSE,
    }
    densities = {
        name: round(value, 3) for name, value in Densities.fit(scores, responses).model_dump().items()
    }
    quantiles = {kind: np.quantile(scores[rows], QUANTILES).round(2).tolist() for kind, rows in kinds.items()}
    return {"densities": densities} | quantiles


if __name__ == "__main__":
    paths = sorted((data_parser(__doc__).parse_args().data / "akimpech").glob("s*.npz"))
    everyone = sorted(
        ((f"akimpech-{path.stem}", summary(path)) for path in paths), key=lambda p: p[1]["densities"]["shift"]
    )
    # Evenly spaced from the weakest responder to the strongest.
    chosen = [everyone[round(place)] for place in np.linspace(0, len(everyone) - 1, PEOPLE)]
    SHIPPED.write_text(json.dumps({"credit": CREDIT, "people": dict(chosen)}) + "\n")
    print(f"Wrote {SHIPPED}.")
