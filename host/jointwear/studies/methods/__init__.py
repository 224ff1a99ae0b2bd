"""One module for each paper. Importing one must not import torch or TensorFlow, which take seconds."""

import importlib
import pkgutil

from jointwear.studies.method import Method
from jointwear_firmware.errors import InputError


def load_method(name: str) -> tuple[Method, str]:
    """A method and its description."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    if name not in names:
        raise InputError(f"There is no method '{name}'. Choose one of: {', '.join(names)}.")
    module = importlib.import_module(f"{__name__}.{name}")
    return module.METHOD, module.__doc__ or ""
