import pytest

from symrisk.cli import main


@pytest.fixture
def symrisk(capsys):
    """Runs the command, and gives its exit status, output and errors."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        return stop.value.code, *capsys.readouterr()

    return command
