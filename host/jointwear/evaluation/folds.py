"""Splitting by person, so that nobody is on both sides."""

import hashlib
from collections.abc import Iterable

from jointwear.recordings.meta import UNNAMED
from jointwear.recordings.recording import Recording
from jointwear_edge.bundle import Bundle
from jointwear_firmware.errors import InputError


def person_of(recording: Recording) -> str:
    return recording.meta.person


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


def person_keys(people: Iterable[str]) -> tuple[str, ...]:
    """What a bundle stores to recognise the people it was trained on, without spelling out their names."""
    return tuple(sorted(hashlib.sha256(name.encode()).hexdigest()[:10] for name in set(people) - {UNNAMED}))


def people_seen(people: Iterable[str], bundle: Bundle) -> list[str]:
    """Those of `people` on whom the bundle was trained."""
    manifest = bundle.typed_manifest
    trained = {*manifest.training.people, *person_keys(manifest.trained_on)}
    trained.update(manifest.personalised.people if manifest.personalised else ())
    return sorted({person for person in people if trained.intersection(person_keys([person]))})
