"""Raw replies, kept compressed as `SOURCE/TIME-DIGEST.gz` so that they can be read again."""

import gzip
import hashlib
import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from warehouse.files import replacing

_TIME = "%Y%m%dT%H%M%S%f"
_NAME = re.compile(r"(\d{8}T\d{12})-[0-9a-f]+\.gz")


@dataclass(frozen=True, order=True)
class KeptReply:
    received_at: datetime
    path: Path

    @property
    def source(self) -> str:
        return self.path.parent.name

    def read(self) -> bytes:
        return gzip.decompress(self.path.read_bytes())


def keep(source_folder: Path, content: bytes, identity: bytes, received_at: datetime) -> None:
    """A reply seen before is only renamed, so that its name tells when it was last served."""
    digest = hashlib.sha256(identity).hexdigest()[:24]
    path = source_folder / f"{received_at:{_TIME}}-{digest}.gz"
    if twin := next(path.parent.glob(f"[0-9]*-{digest}.gz"), None):
        twin.replace(path)
        return
    with replacing(path) as draft:
        draft.write_bytes(gzip.compress(content, compresslevel=6, mtime=0))


def list_replies(folder: Path) -> list[KeptReply]:
    """Oldest first."""
    return sorted(
        KeptReply(datetime.strptime(match[1], _TIME), path)
        for path in folder.glob("*/*.gz")
        if (match := _NAME.fullmatch(path.name))
    )


def prune(folder: Path, keep_days: int, now: datetime) -> int:
    """Delete the replies last served more than `keep_days` ago, and count them."""
    old = [r for r in list_replies(folder) if (now - r.received_at) / timedelta(1) > keep_days]
    for reply in old:
        reply.path.unlink()
    return len(old)
