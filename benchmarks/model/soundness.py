"""Leaving out the stances whose references no leg could give."""

from dataclasses import replace

from jointwear.recordings import columns
from jointwear.recordings.recording import Recording
from jointwear.signals.gaps import runs, widen

# The largest size that counts as sound: in walking, and in running.
_MOST = {
    "grf_vertical_bw": (1.7, 3.6),
    "knee_adduction_moment_nmkg": (0.9, 2.0),
    "hip_flexion_moment_nmkg": (2.2, 4.5),
    "ankle_dorsiflexion_moment_nmkg": (2.4, 4.5),
}
_MARGIN_S = 0.1


def sound(recording: Recording) -> Recording:
    data = recording.data.copy()
    if "grf_vertical_bw" in data:
        sizes = data.reindex(columns=list(_MOST)).abs().to_numpy()
        is_run = (data[columns.ACTIVITY] == "run").to_numpy()
        loads = [name for name in (*columns.LOADS, columns.INSOLE) if name in data]
        for stance in runs(widen(sizes[:, 0] > 0, round(_MARGIN_S / 2 * recording.rate_hz))):
            if (sizes[stance] > [most[int(is_run[stance].any())] for most in _MOST.values()]).any():
                data.loc[data.index[stance], loads] = None
    return replace(recording, data=data)
