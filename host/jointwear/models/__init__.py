"""The bundle that ships with the package."""

from pathlib import Path

from jointwear_edge.bundle import Bundle

DEFAULT_PATH = Path(__file__).with_name("default.jwb")


def load_bundle(path: Path | str | None = None) -> Bundle:
    """Read and verify a bundle; without a path, the shipped one."""
    return Bundle.load(Path(path or DEFAULT_PATH))
