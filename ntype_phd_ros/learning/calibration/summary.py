"""What a calibration found, for a person to read."""

from collections.abc import Iterator

from ntype_phd_ros.config import Config
from ntype_phd_ros.formats.text import folded
from ntype_phd_ros.formats.text_table import text_table
from ntype_phd_ros.learning.calibration import Calibration
from ntype_phd_ros.learning.calibration.check import Verdict
from ntype_phd_ros.learning.calibration.detection import Cell
from ntype_phd_ros.learning.calibration.parts import (
    CAMERAS,
    DETECTION,
    MOTION,
    NOISE,
    SCORES,
    SIZES,
    TURNOVER,
)

_MOST_NAMED, _MOST_CELLS = 8, 30
_WORTH_A_WORD = 0.05  # of a confusion


def confusion_table(calibration: Calibration) -> str:
    """Return each detector's own type and what it confuses, as far as there was data."""
    detectors = calibration.draft.config().detector
    cells = [
        cell
        for cell in calibration.table
        if cell.is_learned and (cell.is_confusion or detectors[cell.detector].type == cell.type)
    ]
    if not cells:
        return "No object was seen often enough to measure a detection probability."
    shown = set(sorted(cells, key=_share, reverse=True)[:_MOST_CELLS])
    rows = [["Detector", "Type", "Probability", "Standard error", "Hits", "Chances", "Objects"]]
    for cell in filter(shown.__contains__, cells):
        counts = map(str, (cell.hits, cell.chances, cell.objects))
        rows.append([cell.detector, cell.type, f"{_share(cell):.3f}", f"{cell.error:.3f}", *counts])
    rest = f"\n{len(cells) - len(shown)} rarer ones are left out." * (len(cells) > len(shown))
    return text_table(rows, labels=2) + rest


def before_and_after(verdict: Verdict, has_truth: bool) -> str:
    measures = [("Tracks", "tracks", "d"), ("Their median length, s", "median_length", ".1f")]
    measures.append(("Log-likelihood of a detection", "likelihood", ".3f"))
    if has_truth and verdict.before.accuracy is not None:
        measures.insert(0, (f"Accuracy, HOTA +/- {verdict.chance:.1f}", "accuracy", ".1f"))
    rows = [["On the data that was held back", "Before", "After"]]
    for label, name, form in measures:
        figures = (getattr(trial, name) for trial in (verdict.before, verdict.after))
        rows.append([label, *(format(figure, form) for figure in figures)])
    return text_table(rows)


def notes(calibration: Calibration, start: Config) -> Iterator[str]:
    """Yield what was not taken from the fit, and why."""
    verdict, config = calibration.verdict, calibration.draft.config()
    if verdict is None:
        yield "The data is too short to check a fit on, so the starting values stay."
    elif verdict.not_better:
        subjects = "; ".join(part.subject for part in verdict.not_better)
        yield f"The fit was no better, so the starting values stay for: {subjects}."
    if verdict and (untried := [p for p in verdict.needs_truth if p not in calibration.parts]):
        subjects = "; ".join(part.subject for part in untried)
        yield f"There is no truth to learn from, so the starting values stay for: {subjects}."
    true = set(map(folded, calibration.evidence.type_names))
    if calibration.evidence.has_truth and (
        absent := [t for t in start.types if folded(t) not in true]
    ):
        others = sorted(true - set(map(folded, start.types)))
        hint = f" Its other types are {_listed(others)}: is one of those meant?" * bool(others)
        yield f"The truth has no {_listed(absent)}.{hint}"
    if guesses := calibration.draft.guesses:
        yield f"Too little data, so the starting values stay for: {_listed(guesses)}."
    floors = ((name, own.min_score) for name, own in start.detector.items())
    if lifted := [name for name, floor in floors if config.detector[name].min_score != floor]:
        yield (
            f"min_score is lifted for {_listed(lifted)}, as the filter weighs low scores "
            "itself. To keep a floor, give it with --set."
        )


def lessons(calibration: Calibration) -> Iterator[str]:
    """Yield a sentence for each part that was taken from the fit, about the commonest types."""
    evidence, config = calibration.evidence, calibration.draft.config()
    counts = dict(zip(config.types, evidence.objects_of_each_type().tolist(), strict=True))
    common = [kind for kind in sorted(counts, key=counts.__getitem__, reverse=True) if counts[kind]]
    learned = [kind for kind in common if f"the type {kind}" not in calibration.draft.guesses]
    types = {kind: config.type[kind] for kind in learned[:_MOST_NAMED]}
    named = {name: own for name, own in config.detector.items() if own.type in types}
    detectors = {name: own for name, own in named.items() if not own.camera}
    unit = "pixels" if config.in_pixels else "m"
    confusions = sorted(calibration.table, key=_share, reverse=True)
    said = {
        DETECTION: (
            "Confusions",
            [
                f"{cell.detector} reports {cell.type} in {_share(cell):.0%} of scans"
                for cell in confusions
                if cell.is_learned
                and config.detector[cell.detector].type != cell.type
                and _share(cell) >= _WORTH_A_WORD
            ]
            or ["none to speak of"],
        ),
        NOISE: (
            "A detector's usual error",
            [
                f"{name} {own.box_noise:.1%} of the box's width"
                if evidence.in_image
                else f"{name} {own.measurement_noise[own.type]:g} {unit}"
                for name, own in detectors.items()
            ],
        ),
        CAMERAS: (
            "A camera's usual error in an edge",
            [
                f"{n} {own.size_noise[own.type]:.1%} of the box"
                for n, own in named.items()
                if own.camera
            ],
        ),
        MOTION: (
            "Change of speed in a second",
            [
                f"{kind} {own.box_acceleration:g} box widths/s"
                if evidence.in_image
                else f"{kind} {own.process_noise:g} {unit}/s"
                for kind, own in types.items()
            ],
        ),
        TURNOVER: (
            "Objects that are still there a second later",
            [f"{kind} {own.survival:.0%}" for kind, own in types.items()],
        ),
        SIZES: (
            "Usual length and width",
            [f"{k} {own.length:g} x {own.width:g} {unit}" for k, own in types.items() if own.width],
        ),
        SCORES: (
            "The score above which an object is likelier than clutter to give it",
            [
                f"{name} {own.score_midpoint[own.type]:g}"
                for name, own in detectors.items()
                if own.score_slope[own.type]
            ],
        ),
    }
    for part in calibration.parts:
        subject, findings = said[part]
        if findings:
            yield f"{subject}: {_listed(findings)}."


def _share(cell: Cell) -> float:
    return cell.hits / max(cell.chances, 1)


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
