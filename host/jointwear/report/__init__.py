"""One page on one person's wear, from device logs or recordings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from jointwear.estimation.choice import shipped_for
from jointwear.models import INSOLE_PATH, load_bundle
from jointwear.pages.page import figure_style, write_page
from jointwear.paths import Paths, as_paths
from jointwear.recordings.recording import find_recordings
from jointwear.report import figures, numbers, terms
from jointwear.report.days import UNDATED, Days, lay_out
from jointwear.report.sources import Sources, read_sources
from jointwear.report.timeline import timelines
from jointwear.report.trust import made_by, model_facts
from jointwear.wording import duration
from jointwear_edge.bundle import Bundle
from jointwear_edge.files import atomic_path
from jointwear_firmware.errors import InputError


def _period(days: Days) -> str:
    dates = [pd.Timestamp(day, unit="D") for day in days.days if day < UNDATED]
    ends = dict.fromkeys(f"{date.day} {date:%B %Y}" for date in dates[:1] + dates[-1:])
    return " to ".join(ends)


def _curves(sources: Sources) -> dict[str, Any] | None:
    if not sources.curves:
        return None
    recorded = lay_out(sources.recordings.values(), "")
    curves = {
        side: rows for (side, activity), rows in sources.curves.items() if activity == recorded.activity
    }
    stance = (recorded.compared["stance_time_s"] / recorded.compared["stride_time_s"]).median()
    image = figures.stride_curves(curves, 100 * stance)
    counts = {side: len(rows) for side, rows in sorted(curves.items())}
    return {"image": image, "counts": counts, "doing": terms.doing(recorded.activity)} if image else None


def _write(inputs: Sequence[Path], out: Path, given: Bundle | None, title: str) -> None:
    bundle = given or load_bundle(shipped_for(find_recordings(inputs)))
    sources = read_sources(inputs, bundle)
    if not (given or sources.recordings or made_by(sources, bundle)):
        insole = load_bundle(INSOLE_PATH)
        bundle = insole if made_by(sources, insole) else bundle
    days = lay_out((sources.logs or sources.recordings).values(), "Undated" if sources.logs else "Recorded")
    if days.spans.empty:
        raise InputError(f"{inputs[0]}: no time was logged. Give a log or a recording that holds some wear.")
    daily, model = numbers.daily(days), model_facts(sources, days, bundle)
    metas = list(sources.metas.values())
    with figure_style():
        write_page(
            out,
            "report.html",
            title=title,
            terms=terms,
            duration=duration,
            days=days,
            subject=next((meta.subject for meta in metas if meta.subject), None),
            tasks=list(dict.fromkeys(meta.task for meta in metas if meta.task)),
            origins={meta.imu for meta in metas},
            logs=[path.name for path in sources.logs],
            recordings=[path.name for path in sources.recordings],
            shank_alone=[] if sources.logs else sources.shank_alone,
            damaged_pages=sources.damaged_pages,
            period=_period(days),
            undated_s=days.spans["duration_s"][days.spans["day"] >= UNDATED].sum() if sources.logs else 0,
            legs=numbers.legs(days),
            activities=numbers.activities(days),
            by_activity=numbers.by_activity(days),
            daily=daily.to_dict("records"),
            typical=numbers.typical_stride(days, model["peak_errors"]),
            trends=numbers.trends(daily),
            fewest_strides=numbers.FEWEST_STRIDES,
            fewest_trend_days=numbers.FEWEST_TREND_DAYS,
            faults=numbers.faults(days),
            coverage=numbers.coverage(days, model["trained"]),
            model=model,
            timelines=list(timelines(days)),
            knee_image=figures.knee_trace(sources.knee_deg, bundle.typed_spec.rate_hz),
            curves=_curves(sources),
            peaks_image=figures.peak_distributions(days),
            load_image=figures.daily_load(days, daily),
            trend_image=figures.trend(days, daily),
        )


def write_report(
    inputs: Paths, out: Path | str, *, bundle: Bundle | Path | str | None = None, title: str | None = None
) -> None:
    """Write one self-contained HTML page. `inputs` are logs, recordings, or folders of them.

    Recordings are run through `bundle`, by default the shipped one. Beside a log they give only the stride
    curves, since the device logged that time too.
    """
    out, model = Path(out), load_bundle(bundle) if bundle else None
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report is a web page. Give a name that ends in .html.")
    # Opened first, so that a bad place is refused before a day of samples has been run.
    with atomic_path(out) as partial:
        _write(as_paths(inputs), partial, model, title or "Leg load report")
