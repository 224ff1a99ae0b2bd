"""The device's own integer pipeline, on recordings."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from jointwear.console import messages, progress
from jointwear.estimation.calibration import Chunks, calibrated_wearer
from jointwear.estimation.results import RowAligner, slot, stride_table
from jointwear.estimation.samples import SENSOR_COLUMNS, Samples, sampler_for
from jointwear.models import load_bundle
from jointwear.recordings import columns
from jointwear.recordings.recording import Meta, Recording, find_recordings, read_chunks, read_recording
from jointwear.recordings.tables.table import Advance
from jointwear.signals.timing import Floats
from jointwear_edge.bundle import Bundle
from jointwear_edge.files import atomic_path
from jointwear_edge.runtime.loader import load_engine, run_engine
from jointwear_firmware import frame
from jointwear_firmware.errors import InputError


@dataclass(frozen=True)
class Block:
    """A stretch of output: result rows with the times that they describe, and the estimates on input rows."""

    times_s: Floats
    results: Samples
    estimates: pd.DataFrame


def stream(meta: Meta, chunks: Chunks, bundle: Bundle, path: Path | None = None) -> Iterator[Block]:
    """Run a recording in flat memory."""
    spec = bundle.stream_spec()
    engine = load_engine(bundle.container(), calibrated_wearer(meta, chunks, spec, path))
    sampler, rest = sampler_for(chunks(), spec, path)
    aligner = RowAligner(spec, sampler.row_period_s)
    undescribed_s = np.empty(0)
    to_skip = spec["delay_samples"]  # the first results describe a time before the recording
    for rows in rest:
        grid_s, samples = sampler.feed(rows)
        outputs = run_engine(engine, samples)[to_skip:]
        to_skip = max(0, to_skip - len(samples))
        times_s, undescribed_s = np.split(np.concatenate([undescribed_s, grid_s]), [len(outputs)])
        rows_s = None if rows is None else rows[columns.TIME].to_numpy(float)
        yield Block(times_s, outputs, aligner.feed(rows_s, times_s, outputs))


def stream_file(path: Path, bundle: Bundle, advance: Advance | None = None) -> Iterator[Block]:
    """`stream` for a file. Its reference columns are never read."""
    meta, rows = read_chunks(path, SENSOR_COLUMNS, advance)

    def first_pass() -> Iterator[pd.DataFrame]:
        yield from read_chunks(path, SENSOR_COLUMNS)[1]

    passes = [rows, first_pass()] if meta.axes == "sensor" else [rows]
    return stream(meta, passes.pop, bundle, path)


def estimate(recording: Recording, bundle: Bundle | Path | str | None = None) -> pd.DataFrame:
    """One row of estimates for each row of the recording, empty where there is none."""
    bundle = load_bundle(bundle)
    if bundle.spec["kind"] != "stream":
        from jointwear.studies import deploy

        return deploy.estimate(recording, bundle)
    blocks = stream(recording.meta, lambda: [recording.data], bundle, recording.path)
    return pd.concat([block.estimates for block in blocks], ignore_index=True)


def _append(table: pd.DataFrame, out: TextIO) -> None:
    """Like `to_csv` for numbers and our own labels, in a quarter of the time: a value is spelt only once."""
    if not out.tell():
        out.write(",".join(table.columns) + "\n")
    cells = []
    for name in table:
        codes, values = pd.factorize(table[name])
        cells.append(np.array([*map(str, values.tolist()), ""], object)[codes].tolist())
    out.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))


def _run_file(path: Path, out: Path, strides: Path | None, bundle: Bundle, advance: Advance | None) -> None:
    with ExitStack() as stack:

        def create(target: Path) -> TextIO:
            return stack.enter_context(stack.enter_context(atomic_path(target)).open("w", newline=""))

        if bundle.spec["kind"] != "stream" and not strides:
            _append(estimate(read_recording(path), bundle), create(out))
            return
        blocks = stream_file(path, bundle, advance)
        estimates_file, strides_file = create(out), strides and create(strides)
        seen = ever_calibrated = 0
        for block in blocks:
            _append(block.estimates, estimates_file)
            if strides_file:
                _append(stride_table(block.times_s, block.results), strides_file)
            flags = slot(block.results, frame.FLAGS)
            seen |= int(np.bitwise_or.reduce(flags))
            ever_calibrated |= int((flags & frame.UNCALIBRATED == 0).any())
    if seen & frame.UNCALIBRATED and not ever_calibrated:
        messages.print(
            f"warning: {path}: no estimates, as the sensors' mounting was not found. "
            "Record a few seconds of standing, then walking."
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
    _run_all(Path(source), Path(out), load_bundle(bundle), Path(strides) if strides else None)


def _run_all(source: Path, out: Path, bundle: Bundle, strides: Path | None) -> None:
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
            return _run_file(source, out, strides, bundle, advance)
    failures = 0
    with progress("Recordings", len(paths)) as advance:
        for path in paths:
            try:
                _run_file(path, place(path, out), strides and place(path, strides), bundle, None)
            except InputError as error:
                messages.print(f"error: {error}")
                failures += 1
            advance(1)
    if failures:
        raise InputError(f"{failures} of {len(paths)} recordings could not be run; the others are in {out}.")
