"""The device's own integer pipeline, on recordings."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from jointwear.console import messages, progress, tracked
from jointwear.estimation.calibration import why_uncalibrated
from jointwear.estimation.choice import shipped_for
from jointwear.estimation.kinds import adapter_for
from jointwear.estimation.kinds.adapter import Adapter
from jointwear.estimation.kinds.stream import StreamAdapter
from jointwear.estimation.results import slot, stride_table
from jointwear.estimation.samples import SENSOR_COLUMNS
from jointwear.models import load_bundle
from jointwear.recordings.recording import Recording, find_recordings, read_chunks
from jointwear.recordings.tables.table import Advance
from jointwear_edge.bundle import Bundle
from jointwear_edge.files import atomic_path
from jointwear_firmware import frame
from jointwear_firmware.errors import InputError


def estimate(recording: Recording, bundle: Bundle | Path | str | None = None) -> pd.DataFrame:
    """One row of estimates for each row of the recording, empty where there is none."""
    return adapter_for(load_bundle(bundle or shipped_for([recording]))).estimate(recording)


def _append(table: pd.DataFrame, out: TextIO) -> None:
    """Like `to_csv` for numbers and our own labels, in a quarter of the time: a value is spelt only once."""
    if not out.tell():
        out.write(",".join(table.columns) + "\n")
    cells = []
    for name in table:
        codes, values = pd.factorize(table[name])
        cells.append(np.array([*map(str, values.tolist()), ""], object)[codes].tolist())
    out.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))


def _run_file(path: Path, out: Path, strides: Path | None, adapter: Adapter, advance: Advance | None) -> None:
    with ExitStack() as stack:

        def create(target: Path) -> TextIO:
            return stack.enter_context(stack.enter_context(atomic_path(target)).open("w", newline=""))

        blocks = adapter.run_file(path, advance)
        estimates_file, strides_file = create(out), strides and create(strides)
        seen, always = 0, -1
        for block in blocks:
            _append(block.estimates, estimates_file)
            if strides_file:
                _append(stride_table(block.times_s, block.results), strides_file)
            flags = slot(block.results, frame.FLAGS)
            seen |= int(np.bitwise_or.reduce(flags))
            always &= int(np.bitwise_and.reduce(flags))
    if seen & always & frame.THIGH_MISSING & adapter.bundle.typed_spec.needs:
        messages.print(
            f"warning: {path}: has no thigh IMU, so it gives activity, steps and timing, "
            "but no angles or loads."
        )
    if seen & always & frame.UNCALIBRATED:
        cause = why_uncalibrated(read_chunks(path, SENSOR_COLUMNS)[1], adapter.bundle.spec, path)
        messages.print(f"warning: {path}: no estimates, as the sensors' mounting was not found. {cause}")
    if seen & frame.INSOLE_DISTRUSTED:
        messages.print(
            f"warning: {path}: the insole was distrusted, and left out of the rows flagged so. It read a "
            "load in the air, or an impossible one. Check its calibration, its cells and the mass."
        )
    if seen & frame.SWAPPED:
        messages.print(f"warning: {path}: the thigh and shank sensors were swapped, and have been put right.")


def run_files(
    source: Path | str,
    out: Path | str,
    bundle: Bundle | Path | str | None = None,
    *,
    strides: Path | str | None = None,
) -> None:
    """Write a recording's estimates as CSV, or a folder's under the same relative names."""
    make = StreamAdapter if strides else adapter_for  # only the pipeline sums up strides
    named = make(load_bundle(bundle)) if bundle else None

    def adapter_of(path: Path) -> Adapter:
        return named or make(load_bundle(shipped_for([path])))

    _run_all(Path(source), Path(out), adapter_of, Path(strides) if strides else None)


def _run_all(source: Path, out: Path, adapter_of: Callable[[Path], Adapter], strides: Path | None) -> None:
    paths = find_recordings(source)

    def place(path: Path, root: Path) -> Path:
        return root / str(path.relative_to(source)).removesuffix(".gz") if source.is_dir() else root

    if source.is_dir() and out.resolve() != source.resolve():
        paths = [path for path in paths if out.resolve() not in path.resolve().parents]
    taken = {path.resolve() for path in paths}
    for target in (place(path, root) for root in filter(None, (out, strides)) for path in paths):
        if target.resolve() in taken:
            raise InputError(
                f"{target}: would overwrite a recording or another output. Choose another place."
            )
        taken.add(target.resolve())

    if not source.is_dir():
        with progress(source.name, 1) as advance:
            return _run_file(source, out, strides, adapter_of(source), advance)
    failures = 0
    for path in tracked(paths, "Recordings"):
        try:
            _run_file(path, place(path, out), strides and place(path, strides), adapter_of(path), None)
        except InputError as error:
            messages.print(f"error: {error}")
            failures += 1
    if failures:
        raise InputError(f"{failures} of {len(paths)} recordings could not be run; the others are in {out}.")
