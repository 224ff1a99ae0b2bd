"""How often everyday movement makes the device replace a calibration that was found from walking.

python -m benchmarks.motion.steadiness DATA

Each hugadb person's recordings are turned at random and joined, those of walking first.
Simulated people walk, then go through a drill without a step forward, and at last turn the sleeve round.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
from benchmarks.motion import Run

from jointwear.estimation.calibration import mounted
from jointwear.estimation.samples import device_input
from jointwear.evaluation.folds import person_of
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.simulate import simulate_movements, simulate_walk
from jointwear.simulate.strapping import Strapping
from jointwear_edge.bundle import Bundle
from jointwear_firmware import frame
from jointwear_firmware.stages.mounting import Mounting

_DRILL = [("backward", 40), ("sideways", 40), ("turn", 10), ("lunge_side", 15), ("march", 10), ("hop", 5)]
_PEOPLE = range(11, 17)


def calibrations_s(recordings: list[Recording], bundle: Bundle) -> tuple[np.ndarray, np.ndarray]:
    """When each calibration was found in the joined recordings, and when each of those ends."""
    inputs = [device_input(one, bundle) for one in recordings]
    samples = np.vstack([samples for _, samples in inputs]).tolist()
    frames = mounted(samples, Mounting(bundle.spec, inputs[0][0]))
    unknown = np.array([filled[frame.FLAGS] & frame.UNCALIBRATED for filled in frames])
    rate_hz = bundle.stream_spec().rate_hz
    ends = np.cumsum([len(samples) for _, samples in inputs])
    return np.flatnonzero(np.diff(unknown) < 0) / rate_hz, ends / rate_hz


def drill(person: int, bundle: Bundle) -> dict[str, float]:
    strapping = Strapping.random(person)
    turned = replace(strapping, rotations=strapping.rotations * [-1, 1, -1])
    walk_s = (8, 60)[person % 2]
    day = [simulate_walk(person, stand_s=3, duration_s=walk_s), simulate_movements(person, _DRILL)]
    again = turned.apply(simulate_walk(person, stand_s=3, duration_s=45))
    found_s, ends_s = calibrations_s([*map(strapping.apply, day), again], bundle)
    return {
        "walked, s": walk_s,
        "replaced in the drill": ((found_s > ends_s[0]) & (found_s <= ends_s[1])).sum(),
        "turned sleeve noticed after walking, s": min(
            found_s[found_s > ends_s[1]] - ends_s[1] - 3, default=np.nan
        ),
    }


def main() -> None:
    run = Run(__doc__)
    table = {}
    for seed, (person, theirs) in enumerate(groupby(run.read("hugadb"), person_of)):
        recordings = sorted(theirs, key=lambda one: -(one.data[columns.ACTIVITY] == "walk").mean())
        if (recordings[0].data[columns.ACTIVITY] == "walk").any():
            found_s, ends_s = calibrations_s([*map(Strapping.random(seed).apply, recordings)], run.bundle)
            table[person] = {"seconds": int(ends_s[-1]), "at, s": found_s.round(1).tolist()}
    if table:
        run.show("hugadb, calibrations", pd.DataFrame(table).T)
    if run.wants("simulated"):
        run.show(
            "Simulated drills", pd.DataFrame({person: drill(person, run.bundle) for person in _PEOPLE}).T
        )


if __name__ == "__main__":
    main()
