"""Messages, progress and JSON, each on the stream where scripts expect it."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

# Users' text must stay text, so markup is off.
messages = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
results = Console(markup=False, highlight=False)


def print_json(value: dict[str, Any]) -> None:
    print(json.dumps(value, allow_nan=False))


@contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar by an amount. Off a terminal, long work prints each tenth."""
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    with Progress(*columns, console=messages, transient=True, disable=not messages.is_terminal) as bar:
        task_id = bar.add_task(description, total=total)
        task = bar.tasks[0]

        def advance(amount: float) -> None:
            tenths_before = task.percentage // 10
            bar.advance(task_id, amount)
            if not messages.is_terminal and task.percentage // 10 > tenths_before and (task.elapsed or 0) > 2:
                messages.print(f"{description}: {task.percentage:.0f}%")

        yield advance
