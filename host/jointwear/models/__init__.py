"""The bundle that ships with the package."""

from pathlib import Path

from jointwear_edge.bundle import Bundle

DEFAULT_PATH = Path(__file__).with_name("default.jwb")


def load_bundle(source: Bundle | Path | str | None = None) -> Bundle:
    """Read and verify a bundle's file; without one, the shipped bundle. A bundle is passed through."""
    return source if isinstance(source, Bundle) else Bundle.load(source or DEFAULT_PATH)
