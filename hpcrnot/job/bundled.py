"""The jobs that come with the package."""

from importlib import resources
from pathlib import Path


def bundled_jobs() -> dict[str, Path]:
    """By name, in alphabetical order."""
    folder = Path(str(resources.files("hpcrnot.jobs")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
