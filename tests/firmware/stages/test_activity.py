from jointwear_firmware import frame
from jointwear_firmware.names import ACTIVITIES
from jointwear_firmware.stages.activity import Activity

RELEASED = {"smoothing_bits": 0, "margin": 100}


def decided(leaders, classifier, **spec):
    """The activity and the flags after each run of a classifier that favours `leaders` in turn."""
    stage, results = Activity({"activities": [], "classifier": RELEASED | classifier, **spec}), []
    for leader in leaders:
        values = [0] * frame.FRAME_SIZE
        values[frame.CLASSIFY], values[frame.SCORES + ACTIVITIES.index(leader)] = 1, 1000
        stage.step(values)
        results.append(([*ACTIVITIES, None][values[frame.ACTIVITY]], values[frame.FLAGS]))
    return results


def test_a_classifier_has_nine_classes_unless_it_says_otherwise():
    assert decided(["cycle", "other"], {})[-1] == ("cycle", 0)
    assert decided(["cycle", "other"], {"classes": 11})[-1] == ("other", 0)


def test_an_activity_is_flagged_by_how_the_model_learnt_it():
    spec = {"activities": ["walk", "squat"], "modelled": ["squat"]}
    results = decided(["walk", "squat", "other"], {"classes": 11}, **spec)
    assert results == [("walk", 0), ("squat", frame.MODELLED), ("other", frame.UNTRAINED)]


def waiting(first=0, **waits):
    return {"classes": 11, "waits": [first, *(waits.get(name, 0) for name in ACTIVITIES)]}


def names(leaders, classifier):
    return [name for name, _ in decided(leaders, classifier)]


def test_a_challenger_must_lead_for_its_own_time_without_a_break():
    classifier = waiting(cycle=3, other=1)
    assert set(names((["walk"] + ["cycle"] * 3) * 3, classifier)) == {"walk"}
    assert names(["walk"] + ["cycle"] * 4, classifier) == ["walk"] * 4 + ["cycle"]
    assert names(["walk", "other", "other"], classifier) == ["walk", "walk", "other"]
    assert names(["sit", "sit_to_stand"], classifier) == ["sit", "sit_to_stand"]


def test_a_wait_starts_afresh_after_a_change():
    assert names(["sit", *["other"] * 2, "walk"], waiting(other=1, walk=1)) == [
        "sit",
        "sit",
        "other",
        "other",
    ]


def test_there_is_no_label_until_the_network_has_seen_a_little():
    assert names(["cycle", "run", "walk"], waiting(first=2, walk=9)) == [None, None, "walk"]
