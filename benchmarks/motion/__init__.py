"""Mounting, posture and gait events on real recordings, through the shipped bundle's whole pipeline."""

import argparse
from pathlib import Path

import pandas as pd

from jointwear.evaluation.folds import person_of
from jointwear.evaluation.scoring import read_recordings
from jointwear.recordings.recording import Recording

# The rules and thresholds were chosen on these people, so no figure counts them.
TUNING_PEOPLE = ("P01", "P03", "P06", "P08", "H01", "H04", "H06", "H09", "H12", "H15")


class Run:
    """What the command line asks for."""

    def __init__(self, description: str | None) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("data", type=Path, help="the folder that holds recordings/")
        parser.add_argument("--only", type=Path, help="one study, or one person's folder such as hugadb/H02")
        parser.add_argument("--json", action="store_true", help="each table as one line of JSON")
        self._options = parser.parse_args()

    def read(self, study: str) -> list[Recording]:
        """A study's recordings, without the people used for tuning. None of them if --only names another."""
        folder = self._options.only or Path(study)
        if folder.parts[0] != study:
            return []
        recordings = read_recordings([self._options.data / "recordings" / folder])
        return [one for one in recordings if not person_of(one).endswith(TUNING_PEOPLE)]

    def show(self, title: str, table: pd.DataFrame) -> None:
        print(
            table.to_json(orient="index") if self._options.json else f"{title}\n{table.round(3).to_string()}"
        )
