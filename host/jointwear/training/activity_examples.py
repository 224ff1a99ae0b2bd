"""What the activity classifier learns from: labelled stretches, and movements made out of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jointwear.console import tracked
from jointwear.recordings.recording import Recording
from jointwear.signals.gaps import length, runs
from jointwear.simulate.gaits import Gait, random_gait
from jointwear.training.corpus import Stretch, stretches_of
from jointwear.training.variants import walk_of, with_gait, with_run_in
from jointwear_firmware.names import ACTIVITIES

RATE_HZ = 100
ACC, GYR = [0, 1, 2, 6, 7, 8], [3, 4, 5, 9, 10, 11]
_PIECE_ROWS = 4 * RATE_HZ
_GAITS_A_PERSON = 30
_SLOW_SHARE, _SLOWEST_CADENCE = 0.5, 0.4
_AROUND_A_CHAIR_ROWS = 2 * RATE_HZ
_BACKWARD_PIECES_A_PERSON = 4
_WHEN_REVERSED = {
    "walk": "other",
    "sit": "sit",
    "stand": "stand",
    "sit_to_stand": "stand_to_sit",
    "stand_to_sit": "sit_to_stand",
}


def places(*names: str) -> list[int]:
    return [ACTIVITIES.index(name) for name in names]


def labelled_stretches(recordings: Sequence[Recording]) -> list[Stretch]:
    """The shank is enough."""
    return [
        stretch
        for recording in recordings
        for stretch in stretches_of(recording, RATE_HZ, ["shank"])
        if stretch.activity
    ]


def with_variants(stretches: Sequence[Stretch], seed: int = 0) -> list[Stretch]:
    """Add patients' gaits, backward steps and more chairs. Each keeps the name of the person it came from."""
    random, found = np.random.default_rng([seed, 2]), list(stretches)
    walks: dict[str, list[Stretch]] = defaultdict(list)
    for stretch in stretches:
        walks[stretch.person] += _walking_pieces(with_run_in(stretch, RATE_HZ))
        if not stretch.virtual:
            found += map(_reversed, _chair_pieces(stretch))
    for pieces in tracked([own for own in walks.values() if own], "Altering gaits"):
        for at in random.permutation(len(pieces))[:_BACKWARD_PIECES_A_PERSON]:
            found.append(_reversed(pieces[at]))
        for at in random.integers(len(pieces), size=_GAITS_A_PERSON):
            if walk := walk_of(pieces[at], RATE_HZ):
                found.append(with_gait(pieces[at], walk, _patient_gait(random)))
    return found


def _walking_pieces(stretch: Stretch) -> Iterator[Stretch]:
    for run in runs(stretch.activities == ACTIVITIES.index("walk")):
        for piece in range(length(run) // _PIECE_ROWS):
            first = run.start + piece * _PIECE_ROWS
            yield stretch.part(slice(first, first + _PIECE_ROWS))


def _chair_pieces(stretch: Stretch) -> Iterator[Stretch]:
    for run in runs(np.isin(stretch.activities, places("sit_to_stand", "stand_to_sit"))):
        piece = stretch.part(slice(max(0, run.start - _AROUND_A_CHAIR_ROWS), run.stop + _AROUND_A_CHAIR_ROWS))
        if ACTIVITIES.index("walk") not in piece.activities:
            yield piece


def _reversed(stretch: Stretch) -> Stretch:
    """Played backwards, which mechanics allows: accelerations stay, and angular rates change sign."""
    backward = stretch.part(slice(None, None, -1))
    signals, labels = backward.signals.copy(), np.full(len(ACTIVITIES) + 1, -1)
    signals[:, GYR] *= -1
    labels[places(*_WHEN_REVERSED)] = places(*_WHEN_REVERSED.values())
    return replace(backward, signals=signals, activities=labels[backward.activities])


def _patient_gait(random: np.random.Generator) -> Gait:
    """Slow more often, and slower, than the gaits that the model learns moments from."""
    gait = random_gait(random)
    if random.random() > _SLOW_SHARE:
        return gait
    cadence = random.uniform(_SLOWEST_CADENCE, 1)
    return replace(
        gait,
        cadence=cadence,
        step_length=random.uniform(0.3, 0.9),
        knee_range=random.uniform(0.1, 1),
        stance_flexion=random.uniform(0.2, 1),
        limp=random.normal(0, 0.15),
    )
