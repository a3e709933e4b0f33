"""Print HOTA on the KITTI tuning sequences, by the data's own scorer."""

import argparse
from importlib import import_module

from benchmarks.kitti.drives import TYPES, mean_hota

STUDIES = {
    "tuned": "studies.tuned",
    "cross-validation": "studies.cross_validation",
    "no-truth": "studies.no_truth",
    "ablation": "studies.ablation",
    "norfair": "norfair_peer.tuned",
    "tune-norfair": "norfair_peer.tune",
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kitti", description=__doc__)
    parser.add_argument("studies", nargs="+", choices=STUDIES)
    studies = parser.parse_args().studies
    print("| HOTA | Car | Pedestrian | Cyclist | Mean | False boxes | Id switches |")
    print("|---|---:|---:|---:|---:|---:|---:|")
    for study in studies:
        module, function = STUDIES[study].split(".")
        for label, scores in getattr(import_module(f"benchmarks.kitti.{module}"), function)():
            hota = [f"{scores[kind]['HOTA']:.1f}" for kind in TYPES]
            counts = [
                " / ".join(str(int(scores[kind][key])) for kind in TYPES)
                for key in ("false", "switches")
            ]
            cells = [label, *hota, f"{mean_hota(scores):.1f}", *counts]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
