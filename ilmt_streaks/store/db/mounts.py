"""Tell a network mount from a local disk."""

import re
from pathlib import Path

MOUNT_TABLE = Path("/proc/self/mounts")
_NETWORK_TYPES = re.compile(
    r"nfs4?|cifs|smb3|smbfs|afs|9p|ceph|lustre|gpfs|beegfs|glusterfs|davfs"
    r"|fuse\.(sshfs|glusterfs|ceph.*|rclone|s3fs|gcsfuse)"
)


def network_filesystem(path: Path) -> str | None:
    """Return the type of the network filesystem that holds `path`; None if local or unknown."""
    try:
        lines = MOUNT_TABLE.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return None
    # Of two mounts on one folder the later hides the earlier, as it does in the dict.
    types = {_unescaped(line.split(" ")[1]): line.split(" ")[2] for line in lines}
    real = path.resolve()
    kind = next((types[folder] for folder in (real, *real.parents) if folder in types), "")
    return kind if _NETWORK_TYPES.fullmatch(kind) else None


def _unescaped(field: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field))
