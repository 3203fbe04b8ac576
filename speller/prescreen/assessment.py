"""From a recorded screen to its findings, the patient's corrections and their model."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration.epochs import labelled_epochs
from calibration.errors import InputError
from calibration.files import write_atomically
from calibration.model import Model, load_model, shipped_generic
from calibration.preprocessing import Preprocessing
from calibration.prescreen.catalogue import CORRECTIONS
from calibration.prescreen.cohort import Outcome, Recommendation, recommend
from calibration.prescreen.corrections import Corrections, Corrector, Verdict
from calibration.prescreen.features import Measured, measure
from calibration.prescreen.material import Material, read_material
from calibration.recordings import Recording
from calibration.training import Training
from speller.patients import Patient
from speller.prescreen import clinic, sections
from speller.prescreen.chosen import Chosen
from speller.prescreen.outlook import FIXED_REPETITIONS, LEVEL, Outlook, advice, outlook
from speller.prescreen.sections import Section
from speller.settings import Settings
from speller.storage import END_MODEL

_NO_DIAGNOSIS = "This describes today's use of the speller. It says nothing of the patient's health."


@dataclass(frozen=True)
class Screening:
    folder: Path
    measured: Measured
    recommendation: Recommendation
    summary: str
    """What became of the short run and its model."""
    advice: Sequence[str] = ()
    outlook: Outlook | None = None
    """None unless the short run showed a response."""
    verdicts: Sequence[Verdict] = ()
    corrections_by: str | None = None
    """The task whose model named the corrections."""
    stored: bool = False
    """Whether the short run's model became the patient's."""

    def in_words(self) -> str:
        lines = [self.outlook.in_words()] if self.outlook else []
        lines += [self.summary, *self.advice]
        if kept := [CORRECTIONS[each.correction] for each in self.verdicts if each.kept]:
            lines.append(f"Corrections kept: {', '.join(kept)}.")
        return "\n".join([*lines, self.recommendation.reason])

    def sections(self) -> list[Section]:
        first = Section("What to expect today", [self.summary, _NO_DIAGNOSIS])
        if expected := self.outlook:
            first.text.insert(0, f"On the 6x6 matrix, before word prediction, with {LEVEL:.0%} intervals.")
            first.rows.extend(
                [
                    ("Selections right", expected.accuracy.in_words(".0%")),
                    ("Characters a minute, mistakes mended", expected.characters_per_minute.in_words(".1f")),
                    (f"Right after {FIXED_REPETITIONS} repetitions", expected.fixed_accuracy.in_words(".0%")),
                ]
            )
        tried = self.verdicts or self.corrections_by
        return [
            first,
            *([Section("Advice", list(self.advice))] if self.advice else []),
            sections.recommendation_section(self.recommendation),
            *([sections.correction_section(self.verdicts, self.corrections_by)] if tried else []),
            *sections.feature_sections(self.measured),
            *(sections.model_section(model) for model in self.recommendation.models if model.regression),
        ]

    def as_json(self) -> dict[str, Any]:
        return {
            "features": self.measured.features,
            "outlook": asdict(self.outlook) if self.outlook else None,
            "advice": list(self.advice),
            "recommended": self.recommendation.task,
            "predicted": self.recommendation.predicted,
            "corrections": [each.correction for each in self.verdicts if each.kept],
            "model_stored": self.stored,
        }


def store_sections(folder: Path, parts: Sequence[Section], fields: dict[str, Any]) -> None:
    """For the session's report."""
    document = {"format_version": clinic.FORMAT_VERSION, "sections": list(map(asdict, parts)), **fields}
    write_atomically(folder / clinic.RESULT_FILE, json.dumps(document, indent=1, ensure_ascii=False).encode())


def assess(
    folder: Path,
    patient: Patient,
    settings: Settings,
    cohort: Sequence[Outcome],
    files: Sequence[Material] = (),
) -> Screening:
    material = read_material(folder)
    measured = measure([material, *files])
    recommendation = recommend(cohort, measured.features)
    screening = Screening(
        folder, measured, recommendation, "The copy-spelling was too short to tell anything."
    )
    if measured.features["flash_auc"] is not None:
        screening = _with_model(screening, material, patient, settings)
    elif material.eeg and len(material.eeg.selections()) > 1:
        screening = replace(
            screening, summary="The copy-spelling gave too little usable EEG.", advice=advice({}, None, None)
        )
    store_sections(folder, screening.sections(), screening.as_json())
    return screening


def _with_model(screening: Screening, material: Material, patient: Patient, settings: Settings) -> Screening:
    features, recommended = screening.measured.features, screening.recommendation.task
    called_for = {
        model.task: tuple(sorted(model.corrections))
        for model in screening.recommendation.models
        if model.corrections is not None
    }
    tasks = (recommended or "", clinic.speller_task(settings))
    by = next((task for task in tasks if task.startswith("speller") and task in called_for), None)
    corrector = Corrector(material, Preprocessing(), generic=shipped_generic())
    corrections, verdicts = corrector.choose(called_for[by] if by else CORRECTIONS, features["jitter_iqr_ms"])
    training = corrector.train(corrections)
    if not training.found_response:
        # Among scores that are all chance, the best is no better than the others.
        corrections, verdicts, by = Corrections(), [], None
        training = corrector.train(corrections)
    training.model.save(screening.folder / END_MODEL)
    Chosen(corrections=corrections, task=recommended, called_for=called_for).store(patient)
    assert material.eeg is not None
    earlier = _with_earlier_model(patient, material.eeg)
    stored = False
    if earlier and earlier.found_response and earlier.auc >= training.auc:
        summary = "The patient's earlier model did better on this run than a new one, so it stays."
        summary += " The next calibration brings in the corrections." if corrections.kept else ""
        training = replace(earlier, set_aside=training.set_aside)
    elif training.found_response:
        training.model.save(patient.model_path)
        summary, stored = "A model was made from this run and stored, so spelling can start now.", True
        if corrections.widening_ms:
            summary += " With its wider window, it does not go on learning while the patient writes."
    else:
        summary = "No P300 response was found in this run, so no model was stored."
    expected = outlook(training, settings) if training.found_response else None
    return replace(
        screening,
        summary=summary,
        advice=advice(features, expected, training),
        outlook=expected,
        verdicts=verdicts,
        corrections_by=by,
        stored=stored,
    )


def _with_earlier_model(patient: Patient, run: Recording) -> Training | None:
    """Today's run as the patient's stored model scores it, if there is one and it can."""
    try:
        model = load_model(patient.model_path)
        if not isinstance(model, Model):
            return None
        data = labelled_epochs([run], model.preprocessing, model.channels, shift_s=model.delay_s)
    except InputError:
        return None
    scores = np.array([model.score(epoch) for epoch in data.epochs_uv], dtype=float)
    kept = np.isfinite(scores)
    return (
        Training(model, data.take(kept), scores[kept], (), int((~kept).sum())) if kept.mean() > 0.75 else None
    )
