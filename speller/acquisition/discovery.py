"""What there is to connect to."""

from typing import Any

from speller import lsl
from speller.acquisition import brainflow_source, lsl_source


def find_devices(network: bool = False) -> dict[str, list[Any]]:
    lsl.library(network)
    found = sorted(lsl_source.streams(), key=lambda info: (info.name(), info.type()))
    kinds = [(info.name(), info.type()) for info in found]
    streams = [
        {
            "source": f"lsl:{info.source_id() if kinds.count(kind) > 1 else info.name()}",
            "name": info.name(),
            "type": info.type(),
            "is_eeg": lsl_source.is_eeg(info),
            "channels": info.channel_count(),
            "rate_hz": info.nominal_srate(),
        }
        for info, kind in zip(found, kinds, strict=True)
    ]
    return {"lsl": streams, "brainflow": sorted(brainflow_source.boards())}
