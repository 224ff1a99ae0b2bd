"""How often everyday movement makes the device replace a calibration that was found from walking.

python -m benchmarks.motion.steadiness DATA

Each hugadb person's recordings are turned at random and joined, those of walking first.
"""

from itertools import groupby

import numpy as np
from benchmarks.motion import study_reader

from jointwear.estimation.calibration import mounted
from jointwear.estimation.samples import device_input
from jointwear.evaluation.folds import person_of
from jointwear.models import load_bundle
from jointwear.recordings import columns
from jointwear.simulate.strapping import Strapping
from jointwear_firmware import frame
from jointwear_firmware.stages.mounting import Mounting


def main() -> None:
    read, bundle = study_reader(__doc__), load_bundle()
    for seed, (person, theirs) in enumerate(groupby(read("hugadb"), person_of)):
        recordings = sorted(theirs, key=lambda one: -(one.data[columns.ACTIVITY] == "walk").mean())
        if not (recordings[0].data[columns.ACTIVITY] == "walk").any():
            continue
        inputs = [device_input(Strapping.random(seed).apply(one), bundle) for one in recordings]
        samples = np.vstack([samples for _, samples in inputs]).tolist()
        frames = mounted(samples, Mounting(bundle.spec, inputs[0][0]))
        unknown = np.array([filled[frame.FLAGS] & frame.UNCALIBRATED for filled in frames])
        found_s = np.flatnonzero(np.diff(unknown) < 0) / bundle.spec["rate_hz"]
        print(f"{person}: {len(samples) / bundle.spec['rate_hz']:.0f} s, calibrated at {found_s.round(1)} s")


if __name__ == "__main__":
    main()
