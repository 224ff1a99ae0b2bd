"""Errors of walking recordings turned at random, over those of the same recordings aligned.

python -m benchmarks.motion.rotations DATA

Each recording is calibrated on its own. Gyroscopes get a bias, and every other pair is swapped.
"""

import numpy as np
import pandas as pd
from benchmarks.motion import Run

from jointwear.estimation.run import estimate
from jointwear.evaluation.metrics import score
from jointwear.recordings.recording import Recording
from jointwear.simulate.strapping import Strapping, after_standing
from jointwear_edge.bundle import Bundle


def errors(recordings: list[Recording], bundle: Bundle, stand_s: float, *, turned: bool) -> pd.Series:
    """RMSE by output, on the recordings' own rows."""
    pairs = []
    for seed, recording in enumerate(recordings):
        given = after_standing(recording, stand_s, seed) if stand_s else recording
        if turned:
            given = Strapping.random(seed, swapped=seed % 2 == 1).apply(given)
        pairs.append((recording, estimate(given, bundle).tail(len(recording.data)).reset_index(drop=True)))
    return pd.Series({name: found.rmse for name, found in score(pairs).overall.items()})


def main() -> None:
    run = Run(__doc__)
    bundle = run.bundle
    for study in ("grouvel", "tan"):
        if not (recordings := run.read(study)):
            continue
        aligned = errors(recordings, bundle, 0, turned=False)
        ratios = pd.DataFrame(
            {
                "aligned after standing": errors(recordings, bundle, 3, turned=False) / aligned,
                "turned after standing": errors(recordings, bundle, 3, turned=True) / aligned,
                "turned, no standing": errors(recordings, bundle, 0, turned=True) / aligned,
            }
        )
        ratios.loc["mean"] = ratios.mean()
        ratios.insert(0, "aligned RMSE", np.append(aligned, np.nan))
        run.show(f"{study}, {len(recordings)} recordings", ratios)


if __name__ == "__main__":
    main()
