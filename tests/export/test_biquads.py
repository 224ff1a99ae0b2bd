import numpy as np
import pytest
from scipy import signal

from jointwear_export.biquads import check_filter, design_filter, design_sos
from jointwear_firmware.errors import InputError
from jointwear_firmware.frame import FRAME_SIZE, SOURCES
from jointwear_firmware.stages.filters import Biquad

DESIGNS = [(6, 2, 100), (12, 2, 100), (15, 4, 100), (20, 3, 200), (10, 1, 50)]


def filtered(sections, values):
    biquads, frame, outputs = [Biquad(section) for section in sections], [0] * FRAME_SIZE, []
    for frame[SOURCES] in values:
        for biquad in biquads:
            biquad.step(frame)
        outputs.append(frame[SOURCES])
    return np.array(outputs)


def as_designed(section):
    return np.array([[*section[:3], 1 << 14, *section[3:]]]) / (1 << 14)


@pytest.mark.parametrize("design", DESIGNS)
def test_follows_scipy_from_a_steady_start(design):
    values = np.random.default_rng(0).integers(-32767, 32768, 500)
    expected = signal.sosfilt(
        signal.butter(design[1], design[0], fs=design[2], output="sos"), values - values[0]
    )
    assert (
        np.abs(filtered(design_filter(*design).sections, values.tolist()) - values[0] - expected).max() < 16
    )


@pytest.mark.parametrize("design", DESIGNS)
def test_the_worst_input_stays_within_the_stated_peak_and_then_settles_exactly(design):
    low_pass = design_filter(*design)
    worst = 32767 * np.sign(signal.sosfilt(design_sos(*design), signal.unit_impulse(100)))[::-1].astype(int)
    outputs = filtered(low_pass.sections, [0, *worst.tolist(), *[-1234] * 200])
    assert 32767 * 0.99 < outputs.max() <= low_pass.peak_counts
    assert set(outputs[-20:]) == {-1234}


@pytest.mark.parametrize(
    ("section", "complaint"),
    [
        ([100, 0, 0, -33000, 16716], "unstable"),
        ([4000, 0, 0, -27000, 14616], "overflow"),
    ],
)
def test_unsafe_sections_are_refused(section, complaint):
    with pytest.raises(InputError, match=complaint):
        check_filter([section], as_designed(section))


def test_a_section_that_strays_from_its_design_is_refused():
    with pytest.raises(InputError, match="strays"):
        check_filter(design_filter(12, 2, 100).sections, design_sos(13, 2, 100))


def test_a_limit_cycle_would_be_found(monkeypatch):
    def round_to_nearest(self, frame):
        y1, y2 = self.state[2:4]
        self.state[2:4] = round((-self._coefficients[3] * y1 - self._coefficients[4] * y2) / 2**14), y1

    monkeypatch.setattr(Biquad, "step", round_to_nearest)
    with pytest.raises(InputError, match="limit cycle"):
        design_filter(6, 2, 100)


@pytest.mark.parametrize("cutoff_hz", [0.2, 50, 80])
def test_an_impossible_cutoff_names_the_cure(cutoff_hz):
    with pytest.raises(InputError, match="cutoff"):
        design_filter(cutoff_hz, 2, 100)
