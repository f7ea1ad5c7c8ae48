"""Finding a Python, and the rule that CI skips nothing."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.specifiers import SpecifierSet

from tests.commands import ROOT

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs a POSIX shell")


def make_venv(folder, pythons, **variables):
    """With only stand-ins on the path, each of which says its version and what it was told."""
    for name, version in pythons.items():
        script = f'#!/bin/sh\ncase $1 in -c) echo {version};; *) echo "{name} $*";; esac\n'
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(script)
        (folder / name).chmod(0o755)
    command = [ROOT / ".ci" / "make-venv", "env"]
    environment = {"PATH": str(folder), "HOME": str(folder), **variables}
    return subprocess.run(command, cwd=folder, env=environment, text=True, capture_output=True)


@posix_only
@pytest.mark.parametrize("version", ["3.10", "3.11", "3.12", "3.13", "3.14", "3.15"])
def test_make_accepts_the_pythons_that_the_package_does(tmp_path, version):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"]
    is_accepted = make_venv(tmp_path, {"python3": version}).returncode == 0
    assert is_accepted == (version in SpecifierSet(declared)) == ("3.11" <= version <= "3.13")


@posix_only
@pytest.mark.parametrize(
    ("others", "called"),
    [({"python3.12": "3.12", "uv": ""}, "python3.12 -m venv env"), ({"uv": ""}, "uv venv")],
)
def test_make_looks_past_a_python_that_is_too_new(tmp_path, others, called):
    assert make_venv(tmp_path, {"python3": "3.14", **others}).stdout.startswith(called)


@posix_only
@pytest.mark.parametrize(
    ("others", "variables", "remedy"),
    [
        ({}, {}, "install one"),
        ({"python3.12": "3.12"}, {"PYTHON": "python3"}, "PYTHON=python3"),
        ({"env/bin/python": "3.14"}, {}, "delete env"),
    ],
)
def test_make_says_in_one_line_what_it_needs(tmp_path, others, variables, remedy):
    (line,) = make_venv(tmp_path, {"python3": "3.14", **others}, **variables).stderr.splitlines()
    assert "Python 3.11 to 3.13" in line
    assert remedy in line


@pytest.mark.slow
def test_on_request_a_skipped_test_or_file_is_a_failure(tmp_path):
    folder = tmp_path / "checkout" / "tests"
    folder.mkdir(parents=True)
    shutil.copy(ROOT / "tests" / "conftest.py", folder)
    (folder / "test_data.py").write_text("def test_it(real_data): ...")
    (folder / "test_library.py").write_text("import pytest\npytest.importorskip('no_such_library')")
    flags = ["--fail-on-skip", "--continue-on-collection-errors", "--import-mode=importlib"]
    command = [sys.executable, "-m", "pytest", *flags, "--rootdir", folder, folder]
    result = subprocess.run(command, cwd=ROOT, text=True, capture_output=True)
    assert "2 errors" in result.stdout
    assert "No test may skip here. Skipped: the real data" in result.stdout


def install(folder, programs, **variables):
    """Run `.ci/install` with stand-ins for pip and uv, and return what each was told."""
    (folder / "env" / "bin").mkdir(parents=True)
    for name, script in programs.items():
        told = f'[ "$1" = config ] || echo "{name} $* $UV_DEFAULT_INDEX"'
        (folder / "env" / "bin" / name).write_text(f"#!/bin/sh\n{told}\n{script}\n")
        (folder / "env" / "bin" / name).chmod(0o755)
    for tool in ("dirname", "mv"):
        (folder / tool).symlink_to(shutil.which(tool))
    command = [ROOT / ".ci" / "install", "env", "-c", "pins", "."]
    environment = {"PATH": str(folder), **variables}
    result = subprocess.run(command, cwd=folder, env=environment, text=True, capture_output=True)
    assert result.returncode == 0, result.stderr
    return [line.strip() for line in result.stdout.splitlines()]


@posix_only
def test_a_missing_uv_is_fetched_and_installs_the_pins_with_bytecode(tmp_path):
    pip = '[ "$1" = config ] || mv env/bin/fetched env/bin/uv'
    fetching, installing = install(tmp_path, {"pip": pip, "fetched": ""})
    assert fetching.endswith("constraints.txt uv")
    assert installing == "fetched pip install --python env/bin/python --compile-bytecode -c pins ."


@posix_only
@pytest.mark.parametrize(
    ("programs", "variables"),
    [
        ({"pip": "", "uv": "exit 1"}, {}),
        ({"pip": 'case "$*" in *" uv") exit 1;; esac'}, {}),
        ({"pip": "", "uv": ""}, {"INSTALLER": "pip"}),
    ],
)
def test_pip_installs_the_same_when_uv_fails_or_is_not_wanted(tmp_path, programs, variables):
    assert install(tmp_path, programs, **variables)[-1] == "pip install -c pins ."


@posix_only
def test_uv_uses_the_mirror_that_pip_is_set_to(tmp_path):
    (line,) = install(tmp_path, {"pip": "echo http://127.0.0.1/mirror", "uv": ""})
    assert line.endswith(". http://127.0.0.1/mirror")


def test_the_api_imports_by_its_name_beside_a_folder_of_that_name(tmp_path):
    (tmp_path / "emas").mkdir()
    code = "import emas, warehouse.api; print(emas.Emas is warehouse.api.Emas)"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed == "True\n"
