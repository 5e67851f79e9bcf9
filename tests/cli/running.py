from typer.testing import CliRunner

from sips_gym.cli import app


def sips_gym(*arguments, typed=None):
    """Run the command, and return what it printed. A `SipsGymError` is raised."""
    result = CliRunner().invoke(app, list(map(str, arguments)), input=typed, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output
