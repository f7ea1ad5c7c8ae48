"""A user's code as it stood when a run was planned. It travels with the job, as to a cluster."""

import ast
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from schemas.settings import CustomModel
from tasks.forecast.custom import runner
from tasks.forecast.fingerprint import digest_of

_LOCATE_SECONDS = 60


@dataclass(frozen=True)
class UserCode:
    function: str
    python: Path | None
    folder: Path
    # By path within the folder: the module, and those beside it that it imports.
    files: Mapping[str, bytes]
    digest: str
    # Why it cannot be run. That fails this model alone, not the run.
    fault: str | None = None

    @classmethod
    def read(cls, declared: CustomModel) -> "UserCode":
        package = declared.function.partition(":")[0].partition(".")[0]
        files, installed, fault = {}, {}, None
        try:
            files = _read_with_imports(declared.folder, package)
            installed = {} if files else _read_installed(declared, package)
        except (OSError, subprocess.SubprocessError) as error:
            fault = str(error)
        digest = digest_of(declared.function, declared.python, files, installed)
        return cls(declared.function, declared.python, declared.folder, files, digest, fault)

    @contextmanager
    def command(self, timeout_seconds: float) -> Iterator[list[str]]:
        """The command that runs it: in place, or from a copy if the files here differ."""
        with TemporaryDirectory() as scratch:
            folder = self.folder
            if not all(_has_content(folder / name, of) for name, of in self.files.items()):
                folder = Path(scratch)
                for name, content in self.files.items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(content)
            yield _command(self.python, "answer", folder, self.function, timeout_seconds)


def _command(python: Path | None, *arguments: object) -> list[str]:
    # Without -B, an edit within a second of the last could be hidden by stale bytecode.
    return list(map(str, (python or sys.executable, "-B", runner.__file__, *arguments)))


def _has_content(path: Path, content: bytes) -> bool:
    return path.is_file() and path.read_bytes() == content


def _read_with_imports(folder: Path, package: str) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    seen: set[str] = set()
    waiting = {package}
    while waiting := waiting - seen:
        seen.add(name := min(waiting))
        found = _read_module(folder / name) | _read_module(folder / f"{name}.py")
        files |= found
        waiting.update(*map(_imported_packages, found.values()))
    return files


def _read_installed(declared: CustomModel, package: str) -> dict[str, bytes]:
    command = _command(declared.python, "locate", declared.folder, package)
    found = subprocess.run(command, capture_output=True, text=True, timeout=_LOCATE_SECONDS)
    if not found.stdout.strip():
        raise FileNotFoundError(
            f"there is no {package}.py in the models folder, and no such module is installed"
        )
    return _read_module(Path(found.stdout.splitlines()[-1]))


def _read_module(path: Path) -> dict[str, bytes]:
    """A file, or the Python files of a package. Nothing if there is neither."""
    files = [path] if path.is_file() else sorted(path.rglob("*.py"))
    return {file.relative_to(path.parent).as_posix(): file.read_bytes() for file in files}


def _imported_packages(source: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        # Importing it will fail too, and say where.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
