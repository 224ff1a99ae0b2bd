"""The bundles that ship with the package."""

from pathlib import Path

from jointwear_edge.bundle import Bundle

DEFAULT_PATH = Path(__file__).with_name("default.jwb")
INSOLE_PATH = DEFAULT_PATH.with_name("insole.jwb")  # for a shank and an insole


def bundle_path(source: Path | str | None) -> Path:
    """A shipped bundle goes by its name, "default" or "insole", where no file has that."""
    path = Path(source or DEFAULT_PATH)
    shipped = {one.stem: one for one in (DEFAULT_PATH, INSOLE_PATH)}
    return path if path.is_file() else shipped.get(str(path), path)


def load_bundle(source: Bundle | Path | str | None = None) -> Bundle:
    """Read and verify a bundle's file; without one, the shipped bundle. A bundle is passed through."""
    return source if isinstance(source, Bundle) else Bundle.load(bundle_path(source))
