"""How often everyday movement makes the device replace a calibration that was found from walking.

python -m benchmarks.motion.steadiness DATA

Each hugadb person's recordings are turned at random and joined, those of walking first.
"""

from itertools import groupby

import numpy as np
import pandas as pd
from benchmarks.motion import Run

from jointwear.estimation.calibration import mounted
from jointwear.estimation.samples import device_input
from jointwear.evaluation.folds import person_of
from jointwear.models import load_bundle
from jointwear.recordings import columns
from jointwear.simulate.strapping import Strapping
from jointwear_firmware import frame
from jointwear_firmware.stages.mounting import Mounting


def main() -> None:
    run, bundle = Run(__doc__), load_bundle()
    table = {}
    for seed, (person, theirs) in enumerate(groupby(run.read("hugadb"), person_of)):
        recordings = sorted(theirs, key=lambda one: -(one.data[columns.ACTIVITY] == "walk").mean())
        if not (recordings[0].data[columns.ACTIVITY] == "walk").any():
            continue
        inputs = [device_input(Strapping.random(seed).apply(one), bundle) for one in recordings]
        samples = np.vstack([samples for _, samples in inputs]).tolist()
        frames = mounted(samples, Mounting(bundle.spec, inputs[0][0]))
        unknown = np.array([filled[frame.FLAGS] & frame.UNCALIBRATED for filled in frames])
        found_s = np.flatnonzero(np.diff(unknown) < 0) / bundle.stream_spec().rate_hz
        table[person] = {
            "seconds": len(samples) // bundle.stream_spec().rate_hz,
            "at, s": found_s.round(1).tolist(),
        }
    run.show("Calibrations", pd.DataFrame(table).T)


if __name__ == "__main__":
    main()
