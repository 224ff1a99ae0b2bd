from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from jointwear.importers.lab import import_lab
from jointwear.recordings.recording import read_recording


@dataclass
class Legs:
    data: dict[str, pd.DataFrame]
    meta: dict
    summary: str

    def __getitem__(self, side):
        return self.data[side]


@pytest.fixture
def load(tmp_path):
    """Import one trial and read back what was written."""

    def run(*paths, **options):
        (result,) = import_lab(paths, tmp_path / "out", **options)
        legs = {leg.meta.side: leg for leg in map(read_recording, map(Path, result.written))}
        return Legs(
            {s: leg.data for s, leg in legs.items()}, {s: leg.meta for s, leg in legs.items()}, str(result)
        )

    return run
