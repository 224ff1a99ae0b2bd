"""The recordings that all methods learn from and are tested on."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from jointwear.recordings import columns
from jointwear.recordings.recording import Recording, find_recordings, read_recording, write_recording
from jointwear.simulate import simulate_movement

SENSORS = [*columns.imu_columns(*columns.PLACES), columns.INSOLE]
_SIDES = ("left", "right")
# Of a study at most. With one leg and a few seconds of each, runners give about as many strides as walkers.
PEOPLE = 12
FOLDS = 4
_RUN_S = 4
_CHAIRS_S = 20
_USUAL_MASS_KG = 70.0

Named = Iterator[tuple[Path, Recording]]


def _read(folder: Path, people: int) -> Named:
    for path in find_recordings(sorted(one for one in folder.iterdir() if one.is_dir())[:people]):
        yield path.relative_to(folder.parent), read_recording(path)


def shared(data: Path, virtual: Path, people: int) -> Named:
    """Walks, stairs, runs, chairs and turns, with every sensor that any method takes."""
    for name, walk in _read(data / "recordings" / "grouvel", people):
        if walk.data.reindex(columns=SENSORS).notna().any().all():
            yield name, walk
    for name, stairs in _read(virtual / "nexus", people):
        # These state no mass, so the importer gave them no insole.
        force_n = stairs.data[columns.VERTICAL] * _USUAL_MASS_KG * columns.GRAVITY_MPS2
        yield name, Recording(stairs.meta, stairs.data.assign(**{columns.INSOLE: force_n}))
    for name, run in _read(virtual / "fukuchi", people):
        if run.meta.side == _SIDES[int(name.parent.name[-1]) % 2]:
            meta = replace(run.meta, task="fast run" if "T45" in name.name else "run")  # at 4.5 m/s
            yield name, Recording(meta, run.data[: round(_RUN_S * run.rate_hz)])
    for person in range(people):
        chairs = simulate_movement("sit_to_stand", person, duration_s=_CHAIRS_S, side=_SIDES[person % 2])
        yield Path("chairs", f"{person:02}.csv"), chairs
    yield from _read(virtual / "dixon", people)


def written(recordings: Named, folder: Path) -> list[Path]:
    paths = []
    for name, recording in recordings:
        paths.append(folder / name)
        write_recording(recording, paths[-1])
    return sorted(paths)
