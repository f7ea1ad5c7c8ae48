import re

from typer.main import get_command
from typer.testing import CliRunner

from flows.cli import app


def test_help_lists_every_command_once_under_its_user():
    start, _, rest = CliRunner().invoke(app, "--help").stdout.partition("To start:")
    assert sorted(re.findall(r"^  (\w+) ", rest, re.MULTILINE)) == sorted(get_command(app).commands)
    assert "If you buy or sell gold:\n  price " in rest
    assert "--version" in start
