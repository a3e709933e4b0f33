"""The tracker's health as messages: `~/blind`, and the pipeline's report as `/diagnostics`."""

from collections.abc import Mapping, Sequence

from ntype_phd_ros.formats.messages.cdr import Writer, header_bytes
from ntype_phd_ros.pipeline.report import DetectorReport, Report

OK, WARN, ERROR = 0, 1, 2
TRACKER_STATUS = ": filter"  # after the node's name


def encode_blind(is_blind: bool) -> bytes:
    return Writer(bytes([is_blind])).message()


def encode_diagnostics(report: Report, node_name: str, stamp_ns: int) -> bytes:
    """Levels follow the report's recent problems, not its totals, so they clear by themselves."""
    out = Writer(header_bytes(stamp_ns, ""))
    out.length(1 + len(report.detectors))
    _write_tracker(out, node_name, report)
    for detector in report.detectors:
        _write_detector(out, node_name, detector)
    return out.message()


def _write_tracker(out: Writer, node_name: str, report: Report) -> None:
    dead = [detector.name for detector in report.detectors if not detector.alive]
    problems = ["blind: no usable, recent scan is coming"] if report.is_blind else []
    problems += [f"dead detectors: {', '.join(dead)}"] if dead else []
    problems += report.problems
    level = (
        ERROR
        if report.is_blind or len(dead) == sum(detector.enabled for detector in report.detectors)
        else WARN
        if problems
        else OK
    )
    values = {
        "tracks": report.tracks,
        "steps": report.steps,
        "step time (ms)": f"{1000 * report.step_time:.3f}",
        "longest step time (ms)": f"{1000 * report.longest_step_time:.3f}",
        "queued messages": report.queued,
        "resets": report.resets,
    }
    _write_status(
        out, level, node_name + TRACKER_STATUS, problems, node_name, values, report.dropped
    )


def _write_detector(out: Writer, node_name: str, detector: DetectorReport) -> None:
    problems = list(detector.problems)
    if not detector.alive:
        problems.insert(0, f"detector {detector.name} is dead: nothing arrives on {detector.topic}")
    level = ERROR if not detector.alive else WARN if problems else OK
    values = {
        "topic": detector.topic,
        "rate (Hz)": f"{detector.rate:.2f}",
        "delay (ms)": f"{1000 * detector.delay:.1f}",
        "scans received": detector.received,
        "scans used": detector.used,
        "detections used": detector.detections,
    }
    if fit := detector.fit:
        values["residual"] = f"{fit.residual:.3g}"
        values["residual (standard deviations)"] = f"{fit.surprise:.2f}"
        if fit.offset:
            values["offset from the others"] = "{:+.2g}, {:+.2g}".format(*fit.offset)
        values["detections for each track"] = f"{fit.per_track:.2f}"
        values["tracks that only it supports"] = f"{fit.alone:.0%}"
    if not detector.enabled:
        values["enabled"] = "false"
    name = f"{node_name}: detector {detector.name}"
    _write_status(out, level, name, problems, node_name, values, detector.dropped)


def _write_status(
    out: Writer,
    level: int,
    name: str,
    problems: Sequence[str],
    hardware_id: str,
    values: Mapping[str, object],
    dropped: Mapping[str, int],
) -> None:
    out.append(level)
    for text in (name, "; ".join(problems) or "OK", hardware_id):
        out.string(text)
    pairs = [*values.items(), *((f"dropped: {why}", count) for why, count in dropped.items())]
    out.length(len(pairs))
    for key, value in pairs:
        out.string(key)
        out.string(str(value))
