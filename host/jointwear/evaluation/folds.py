"""Splitting by person, so that nobody is on both sides."""

import hashlib
from collections.abc import Iterable

from jointwear.recordings.recording import Recording
from jointwear_firmware.errors import InputError

UNNAMED = "unnamed"


def person_of(recording: Recording) -> str:
    """Recordings without a subject count as one person, since they may be."""
    return recording.meta.subject or UNNAMED


def folds_by_person(people: Iterable[str], count: int) -> list[list[str]]:
    """The people whom each fold tests: sorted, every `count`th. With fewer people, one a fold."""
    everyone = sorted(set(people))
    if count < 2:
        raise InputError(f"Cross-validation needs at least 2 folds, not {count}.")
    if len(everyone) < 2:
        raise InputError(
            f"Cross-validation needs at least 2 people, and found {len(everyone)}. "
            "Give each recording a '# subject: NAME' line."
        )
    return [everyone[first::count] for first in range(min(count, len(everyone)))]


def person_key(person: str) -> str:
    """What a bundle stores to recognise the people it was trained on, without spelling out their names."""
    return hashlib.sha256(person.encode()).hexdigest()[:10]
