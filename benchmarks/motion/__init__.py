"""Mounting, posture and gait events on real recordings, through a bundle's whole pipeline."""

import argparse
from pathlib import Path

import pandas as pd

from jointwear.evaluation.folds import person_of
from jointwear.evaluation.scoring import read_recordings
from jointwear.models import load_bundle
from jointwear.recordings.recording import Recording

# The rules and thresholds were chosen on these people, so no figure counts them.
TUNING_PEOPLE = ("P01", "P03", "P06", "P08", "H01", "H04", "H06", "H09", "H12", "H15")


class Run:
    """What the command line asks for."""

    def __init__(self, description: str | None) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("data", type=Path, help="the folder that holds recordings/")
        parser.add_argument("--only", type=Path, help="one study, a folder such as hugadb/H02, or simulated")
        parser.add_argument("--bundle", type=Path, help="in place of the shipped one")
        parser.add_argument("--json", action="store_true", help="each table as one line of JSON")
        self._options = parser.parse_args()
        self.bundle = load_bundle(self._options.bundle)

    def wants(self, study: str) -> bool:
        return (self._options.only or Path(study)).parts[0] == study

    def read(self, study: str) -> list[Recording]:
        """A study's recordings, without the people used for tuning. None of them if --only names another."""
        if not self.wants(study):
            return []
        recordings = read_recordings([self._options.data / "recordings" / (self._options.only or study)])
        return [one for one in recordings if not person_of(one).endswith(TUNING_PEOPLE)]

    def show(self, title: str, table: pd.DataFrame) -> None:
        print(
            table.to_json(orient="index") if self._options.json else f"{title}\n{table.round(3).to_string()}"
        )
