"""Small simulated data sets for the published methods."""

from dataclasses import replace

import pandas as pd

from jointwear.recordings.recording import write_recording
from jointwear.simulate import simulate_walk


def walkers(people=4, duration_s=5, paces=(1.0,), sides=("right",), without=()):
    """Recordings without the columns whose names hold any of the words in `without`."""
    recordings = []
    for person in range(people):
        for pace in paces:
            for side in sides:
                walk = simulate_walk(person, duration_s=duration_s, side=side, pace=pace)
                dropped = [name for name in walk.data if any(word in name for word in without)]
                meta = replace(walk.meta, task=f"walk at {pace}")
                recordings.append(replace(walk, meta=meta, data=walk.data.drop(columns=dropped)))
    return recordings


def written(folder, recordings):
    for number, recording in enumerate(recordings):
        write_recording(recording, folder / f"{number:02}.csv")
    return folder


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv")
