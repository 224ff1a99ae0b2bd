"""Gait-lab files (C3D, Vicon Nexus, OpenSim, the Camargo data set) as recordings."""

from jointwear.importers.lab.formats import is_lab_file
from jointwear.importers.lab.importer import Imported, import_lab
from jointwear.importers.lab.inspection import inspect_lab

__all__ = ["Imported", "import_lab", "inspect_lab", "is_lab_file"]
