"""The file that holds the network's weights. Light to import."""

import hashlib
from pathlib import Path

SHIPPED_MODEL = Path(__file__).with_name("weights.npz")
MAX_MODEL_BYTES = 4 << 20  # ten times what `train` writes


def read_model(path: Path | None) -> bytes:
    """Return the content of a model file, or of the one that the package ships.

    Raises:
        ValueError: the file cannot be read, or is far too large.
    """
    try:
        with (path or SHIPPED_MODEL).open("rb") as file:
            content = file.read(MAX_MODEL_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{path}: the model cannot be read: {error.strerror}") from None
    if len(content) > MAX_MODEL_BYTES:
        raise ValueError(f"{path}: not a model: it is over {MAX_MODEL_BYTES >> 20} MB")
    return content


def model_checksum(content: bytes) -> str:
    """Return the SHA-256 of a model file, as `sha256sum` prints it."""
    return hashlib.sha256(content).hexdigest()
