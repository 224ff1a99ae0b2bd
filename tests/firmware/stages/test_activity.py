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
