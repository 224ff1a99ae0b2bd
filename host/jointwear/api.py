"""Where the package's public names come from. None of these imports needs an extra."""

# ruff: noqa: F401
from jointwear.bench.check import Limits, check_recording
from jointwear.bench.measure import measure
from jointwear.bench.suite import run_suite
from jointwear.flash import flash_device
from jointwear.insole import calibrate_insole
from jointwear.inspection import inspect_file
from jointwear.lab import import_lab
from jointwear.logs.live import monitor
from jointwear.logs.transfer import pull, record
from jointwear.meta import Meta
from jointwear.modelling import cross_validate, evaluate, train
from jointwear.models import load_bundle
from jointwear.recording import Recording, read_recording, write_recording
from jointwear.report import write_report
from jointwear.run import estimate, run_files
from jointwear.studies.study import run_study
from jointwear.vendor.importer import import_sensors
from jointwear_edge.bundle import Bundle
from jointwear_hil.device import Device
from jointwear_hil.targets import connect
