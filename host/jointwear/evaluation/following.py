"""Whether estimates follow the wearer: from one leg to another, and from one stance to the next."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from jointwear.evaluation.rows import inner_rows, stances
from jointwear.recordings import columns
from jointwear.recordings.recording import Recording, activity_indices
from jointwear_edge.runtime.arrays import Floats, stretch
from jointwear_edge.spec import Following, MeanCurves, MeasuredErrors, Resolution
from jointwear_firmware.names import ACTIVITIES

_CURVE_POINTS = 41
_SWING_PER_STANCE = 0.7
_FEWEST_DEGREES_OF_FREEDOM = 4
# Short of these, a slope is too weak or too uncertain to say what size of difference would show.
_LEAST_R, _LEAST_SLOPE, _LARGEST_P = 0.5, 0.3, 0.05
_TWO_MEASUREMENTS = 1.96 * np.sqrt(2)  # times one's error, for a difference that is real at 95%


@dataclass(frozen=True)
class Peak:
    """One measure of one stance."""

    activity: str
    output: str
    measure: str  # "peak"; for the knee angle, "range" or "stance_mean"
    leg: str
    reference: float
    estimate: float


def labelled_stances(recording: Recording) -> Iterator[tuple[str, slice]]:
    """A stance without a label counts as walking."""
    indices = activity_indices(recording.data).clip(0)
    for stance in stances(recording):
        yield ACTIVITIES[np.bincount(indices[stance]).argmax()], stance


def scored_stances(recording: Recording) -> list[tuple[str, slice]]:
    is_inner = inner_rows(recording.data)
    return [(activity, rows) for activity, rows in labelled_stances(recording) if is_inner[rows].all()]


def peaks_of(
    recording: Recording, found: list[tuple[str, slice]], estimates: pd.DataFrame, names: Sequence[str]
) -> Iterator[Peak]:
    """Of those of its scored stances, `found`, for which reference and estimate are both whole."""
    leg = f"{recording.meta.person} {recording.meta.side}"
    is_inner = inner_rows(recording.data)
    for name in (name for name in names if name in recording.data and name in estimates):
        pair = np.array([recording.data[name], estimates[name]], float)
        pair[:, ~is_inner] = np.nan
        for activity, stance in found:
            if np.isnan(pair[:, stance]).any():
                continue
            measures = {"peak": pair[:, stance].max(axis=1)}
            if name == columns.KNEE:
                swing = round(_SWING_PER_STANCE * (stance.stop - stance.start))
                stride = pair[:, max(0, stance.start - swing) : stance.stop + swing]
                stride = stride[:, ~np.isnan(stride).any(axis=0)]
                measures = {"range": np.ptp(stride, axis=1), "stance_mean": pair[:, stance].mean(axis=1)}
            for measure, values in measures.items():
                yield Peak(activity, name, measure, leg, *values.tolist())


def _line(centred: pd.DataFrame, means_taken: int) -> tuple[float | None, float | None, float | None]:
    """Slope and r of values whose means are gone, and the smallest true difference that they can show."""
    reference, estimate = centred.to_numpy().T
    freedom = len(reference) - means_taken - 1
    if freedom < 1 or reference.std() < 1e-9:
        return None, None, None
    slope = float(reference @ estimate / (reference @ reference))
    r = float(slope * reference.std() / max(estimate.std(), 1e-12))
    error = np.sqrt(np.sum((estimate - slope * reference) ** 2) / freedom)
    is_sure = stats.t.sf(r * np.sqrt(freedom / max(1 - r**2, 1e-12)), freedom) < _LARGEST_P
    follows = is_sure and freedom >= _FEWEST_DEGREES_OF_FREEDOM and r >= _LEAST_R and slope >= _LEAST_SLOPE
    return (
        round(slope, 3),
        round(r, 3),
        round(float(_TWO_MEASUREMENTS * error / slope), 4) if follows else None,
    )


def following(peaks: Sequence[Peak]) -> tuple[Following, ...]:
    """Each activity is taken apart, since telling a run from a walk is not following the wearer."""
    found, pair = [], ["reference", "estimate"]
    groups = pd.DataFrame(peaks).groupby(["activity", "output", "measure"]) if peaks else ()
    for (activity, output, measure), table in groups:
        by_leg = table.groupby("leg")[pair]
        legs = by_leg.mean()
        between = _line(legs - legs.mean(), 1)
        within = _line(table[pair] - by_leg.transform("mean"), len(legs))
        offset = round(float((legs["estimate"] - legs["reference"]).mean()), 4)
        found.append(Following(activity, output, measure, len(legs), len(table), offset, *between, *within))
    order = [(ACTIVITIES.index(one.activity), columns.REFERENCES.index(one.output)) for one in found]
    return tuple(found[at] for at in sorted(range(len(found)), key=order.__getitem__))


def _worst(sizes: list[float | None]) -> float | None:
    return None if None in sizes else max(filter(None, sizes), default=None)


def resolutions(tests: Sequence[MeasuredErrors], outputs: Iterable[str]) -> dict[str, Resolution]:
    """For each output in walking, the worst that the held-out tests show. The knee's is of its range."""
    found = {}
    for name in outputs:
        own = [
            one
            for test in tests
            for one in test.following
            if test.held_out and (one.activity, one.output) == ("walk", name) and one.measure != "stance_mean"
        ]
        # A test that is too small to tell has no say.
        between = [one.smallest_difference for one in own if one.legs - 2 >= _FEWEST_DEGREES_OF_FREEDOM]
        within = [one.smallest_change for one in own if one.stances - one.legs > _FEWEST_DEGREES_OF_FREEDOM]
        found[name] = Resolution(_worst(within), _worst(between))
    return found


def mean_curves(recordings: Iterable[Recording], names: Sequence[str]) -> MeanCurves:
    """The mean over people of each one's mean stance: what can be said of a wearer without measuring them."""
    curves: dict[tuple[str, str, str], list[Floats]] = {}
    for recording in recordings:
        table = recording.data.reindex(columns=names).to_numpy(float)
        for activity, stance in labelled_stances(recording):
            for name, curve in zip(names, stretch(table[stance], _CURVE_POINTS).T, strict=True):
                if not np.isnan(curve).any():
                    curves.setdefault((activity, name, recording.meta.person), []).append(curve)
    found: MeanCurves = {}
    for activity, name in dict.fromkeys(key[:2] for key in curves):
        people = [np.mean(own, axis=0) for key, own in curves.items() if key[:2] == (activity, name)]
        found.setdefault(activity, {})[name] = tuple(np.mean(people, axis=0).round(3).tolist())
    return found
