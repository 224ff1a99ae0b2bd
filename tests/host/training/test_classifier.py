"""The shipped classifier, and training one. Its scores on unseen people come from benchmarks.activity."""

from dataclasses import replace

import pytest

from jointwear.estimation.run import estimate
from jointwear.recordings import columns
from jointwear.recordings.recording import read_recording
from jointwear.simulate import simulate_course
from jointwear_export import export_bundle
from support.networks import random_model

COURSE = [("stand", 3), ("walk", 5), ("stand", 2), ("sit", 7), ("stand", 3)]


def agreement(recording, bundle):
    return (estimate(recording, bundle).activity == recording.data.activity)[50:-10].mean()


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
    assert (
        agreement(replace(course, data=course.data.drop(columns=columns.imu_columns("thigh"))), bundle) > 0.8
    )


@pytest.mark.parametrize("study", ["grouvel/P05", "tan"])
def test_other_labs_walking_is_walking(study, shipped, shared_data):
    paths = sorted((shared_data / "recordings" / study).rglob("*.csv.gz"))
    shares = [agreement(read_recording(path), shipped) for path in paths]
    assert sum(shares) / len(shares) > 0.97


def test_a_trained_classifier_works_in_the_pipeline():
    from jointwear.training.classifier import train_classifier

    classifier = train_classifier([simulate_course(person, COURSE) for person in (1, 2)], {}, steps=60)
    bundle = export_bundle(random_model(), {}, classifier=classifier)
    assert agreement(simulate_course(4, COURSE), bundle) > 0.75
