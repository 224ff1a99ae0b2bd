"""Quantisation, the `.tflite` graph, fixed-point filters and the bundle."""

from jointwear_export.export import FloatModel, export_bundle, import_model
from jointwear_export.features import Feature
from jointwear_export.network.quantise import FloatLayer

__all__ = ["Feature", "FloatLayer", "FloatModel", "export_bundle", "import_model"]
