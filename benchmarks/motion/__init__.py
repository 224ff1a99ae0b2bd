"""Mounting, posture and gait events on real recordings, through the shipped bundle's whole pipeline."""

import argparse
from collections.abc import Callable
from pathlib import Path

from jointwear.evaluation.folds import person_of
from jointwear.evaluation.scoring import read_recordings
from jointwear.recordings.recording import Recording

# The rules and thresholds were chosen on these people, so no figure counts them.
TUNING_PEOPLE = ("P01", "P03", "P06", "P08", "H01", "H04", "H06", "H09", "H12", "H15")


def study_reader(description: str | None) -> Callable[[str], list[Recording]]:
    """Parse the command line. The result reads a study's recordings, without the people used for tuning."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder that holds recordings/")
    folder = parser.parse_args().data / "recordings"

    def read(study: str) -> list[Recording]:
        recordings = read_recordings([folder / study])
        return [one for one in recordings if not person_of(one).endswith(TUNING_PEOPLE)]

    return read
