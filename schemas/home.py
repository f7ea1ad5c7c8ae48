"""Where emas keeps its state."""

import hashlib
import os
import uuid
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def locate(cls, root: str | Path | None = None) -> "Home":
        """The given folder, else `EMAS_HOME`, else the user's data directory."""
        chosen = root or os.environ.get("EMAS_HOME") or user_data_path("emas", appauthor=False)
        return cls(Path(chosen).expanduser().resolve())

    def identify(self) -> str:
        """An id that no other home has: neither a copy of it, nor the same path elsewhere."""
        file = self.lock_file.with_name("home-id")
        if not (file.exists() and file.stat().st_size):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(uuid.uuid4().hex, "ascii")
        return hashlib.sha256(file.read_bytes() + bytes(self.root)).hexdigest()[:8]

    @property
    def settings_file(self) -> Path:
        return self.root / "emas.toml"

    @property
    def published_file(self) -> Path:
        return self.root / "emas.duckdb"

    @property
    def private_file(self) -> Path:
        return self.root / "private" / "warehouse.duckdb"

    @property
    def lock_file(self) -> Path:
        return self.root / "private" / "writer.lock"

    @property
    def refresh_lock_file(self) -> Path:
        return self.root / "private" / "refresh.lock"

    @property
    def backups(self) -> Path:
        return self.root / "backups"

    @property
    def cache(self) -> Path:
        return self.root / "cache"

    @property
    def prefect(self) -> Path:
        return self.root / "prefect"

    @property
    def raw_replies(self) -> Path:
        return self.root / "raw"

    @property
    def reports(self) -> Path:
        return self.root / "reports"
