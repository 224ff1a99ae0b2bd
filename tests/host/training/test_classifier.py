"""The shipped classifier, and training one. Its scores on unseen people come from benchmarks.activity."""

from dataclasses import replace

import numpy as np
import pytest

from jointwear.estimation.run import estimate
from jointwear.recordings import columns
from jointwear.recordings.recording import read_recording
from jointwear.simulate import simulate_course
from jointwear.training.activity_examples import labelled_stretches, with_variants
from jointwear_export import export_bundle
from jointwear_firmware.errors import InputError
from jointwear_firmware.names import ACTIVITIES
from support.networks import random_model

COURSE = [("stand", 3), ("walk", 5), ("stand", 2), ("sit", 7), ("stand", 3)]


def agreement(recording, bundle):
    return (estimate(recording, bundle).activity == recording.data.activity)[50:-10].mean()


def without_thigh(recording):
    return replace(recording, data=recording.data.drop(columns=columns.imu_columns("thigh")))


def test_a_seated_person_has_a_bent_knee_and_no_moments(shipped):
    course = simulate_course(4, COURSE, side="left")
    seated = estimate(course, shipped)[course.data.activity == "sit"][50:-50]
    assert set(seated.activity) == {"sit"}
    assert seated.knee_flexion_deg.between(70, 110).all()
    assert seated.filter(regex="moment|grf|hip").isna().all(axis=None)


def test_the_shank_alone_tells_walking_from_standing():
    course = simulate_course(4, COURSE[:3])
    model = random_model(inputs=6)
    bundle = export_bundle(replace(model, features=model.features[6:12]), {})
    assert agreement(without_thigh(course), bundle) > 0.8


@pytest.mark.parametrize("study", ["grouvel/P05", "tan"])
def test_other_labs_walking_is_walking(study, shipped, shared_data):
    paths = sorted((shared_data / "recordings" / study).rglob("*.csv.gz"))
    shares = [agreement(read_recording(path), shipped) for path in paths]
    assert sum(shares) / len(shares) > 0.97


def test_a_trained_classifier_works_in_the_pipeline():
    from jointwear.training.classifier import train_classifier

    recordings = [simulate_course(1, COURSE), without_thigh(simulate_course(2, COURSE))]
    classifier = train_classifier(recordings, {}, steps=80)
    bundle = export_bundle(random_model(), {}, classifier=classifier)
    assert agreement(simulate_course(4, COURSE), bundle) > 0.75


def test_recordings_without_labels_are_refused():
    from jointwear.training.classifier import train_classifier

    course = simulate_course(1, COURSE[:1])
    with pytest.raises(InputError, match="`activity` column"):
        train_classifier([replace(course, data=course.data.drop(columns=columns.ACTIVITY))], {})


def test_a_shank_alone_is_learnt_from():
    (stretch,) = labelled_stretches([without_thigh(simulate_course(1, COURSE[:2]))])
    assert np.isnan(stretch.signals[:, :6]).all()
    assert np.isfinite(stretch.signals[:, 6:12]).all()


def test_sitting_down_played_backwards_is_a_rise():
    (chair,) = labelled_stretches([simulate_course(1, [("stand", 3), ("sit", 5)])])
    _, rise = with_variants([replace(chair, virtual=False)])
    labels = [ACTIVITIES[index] for index in dict.fromkeys(rise.activities)]
    assert labels == ["sit", "sit_to_stand", "stand"]
    assert rise.signals[:, 5].sum() == pytest.approx(-chair.signals[:, 5].sum(), rel=0.02)


def test_variants_of_a_walk_are_slow_or_backward_and_keep_their_person():
    (walk,) = labelled_stretches([simulate_course(1, [("walk", 5)])])
    variants = with_variants([walk])
    assert {(one.person, one.activity) for one in variants} == {(walk.person, "walk"), (walk.person, "other")}
    assert min(one.gait.cadence for one in variants if one.gait) < 0.55
