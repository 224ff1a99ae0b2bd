"""Scores as JSON and as tables for a terminal."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from math import isfinite
from typing import Any

from rich.box import SIMPLE_HEAD
from rich.table import Table

from jointwear.console import results
from jointwear.evaluation.metrics import Errors, Scores


def errors_json(errors: dict[str, Errors]) -> dict[str, dict[str, float | None]]:
    return {
        name: {key: round(value, 5) if isfinite(value) else None for key, value in asdict(measures).items()}
        for name, measures in errors.items()
    }


def scores_json(scores: Scores) -> dict[str, Any]:
    return {
        "overall": errors_json(scores.overall),
        "people": {person: errors_json(errors) for person, errors in scores.people.items()},
        "following": [asdict(one) for one in scores.following],
    }


def _cell(value: float | None, form: str = "") -> str:
    if value is None or not isfinite(value):
        return "-"
    return format(value, form or (".2f" if abs(value) >= 1 else ".3f"))


def _print(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(title, overflow="fold")
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    results.print(table, "")


def print_scores(scores: Scores) -> None:
    overall, several = scores.overall, len(scores.people) > 1
    for title, errors in [
        *scores.people.items(),
        *[(f"Mean of {len(scores.people)} people", overall)] * several,
    ]:
        rows = [
            (
                name,
                *(
                    _cell(one.rmse),
                    _cell(one.nrmse_percent, ".1f"),
                    _cell(one.r, ".2f"),
                    _cell(one.r2, ".2f"),
                ),
                *(_cell(one.peak_error), _cell(one.coverage, ".0%")),
            )
            for name, one in errors.items()
        ]
        _print(title, ("RMSE", "nRMSE %", "r", "R2", "peak", "cover"), rows)
    _print(
        "Against a stored mean curve",
        ("offset", "RMSE\nif given", "RMSE\nin stance", "mean\ncurve"),
        [
            (name, *map(_cell, (one.bias, one.given_rmse, one.stance_rmse, one.mean_curve_rmse)))
            for name, one in overall.items()
        ],
    )
    for activity in dict.fromkeys(one.activity for one in scores.following):
        own = [one for one in scores.following if one.activity == activity]
        _print(
            f"Following: {activity}, {max(one.legs for one in own)} legs",
            ("between\nslope", "r", "shows", "within\nslope", "r", "shows"),
            [
                (
                    f"{one.output} {one.measure.removeprefix('stance_')}",
                    *(
                        _cell(one.between_slope, ".2f"),
                        _cell(one.between_r, ".2f"),
                        _cell(one.smallest_difference),
                    ),
                    *(_cell(one.within_slope, ".2f"), _cell(one.within_r, ".2f"), _cell(one.smallest_change)),
                )
                for one in own
            ],
        )
