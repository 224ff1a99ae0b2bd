"""What a training run can be told, and the file that tells it."""

from dataclasses import dataclass, field

from jointwear import columns

SENSORS = ("thigh", "shank", "insole")
DEFAULT_OUTPUTS = tuple(name for name in columns.REFERENCES if not name.startswith("subtalar"))


@dataclass(frozen=True)
class Settings:
    inputs: tuple[str, ...] = (*SENSORS, "height")
    optional: tuple[str, ...] = ("insole",)
    outputs: tuple[str, ...] = DEFAULT_OUTPUTS
    activities: tuple[str, ...] = ()
    target: str = "pico"
    rate_hz: int = 100
    delay_ms: int = 100
    cutoff_hz: float = 12.0
    channels: int = 40
    dilations: tuple[int, ...] = (4, 8, 16, 32, 4, 8)
    steps: int = 2000
    windows: int = 24
    learning_rate: float = 0.02
    weight_decay: float = 0.05
    dropout: float = 0.1
    virtual_weight: float = 0.3
    seed: int = 0
    # How far each kind of variation goes.
    turn_deg: float = 20.0
    tilt_deg: float = 3.0
    shift_m: float = 0.03
    soft_tissue: float = 0.2
    sensor_error: float = 1.0
    insole_error: float = 1.0
    body_size: float = 0.08
    credit: str = ""
    x: dict = field(default_factory=dict)
