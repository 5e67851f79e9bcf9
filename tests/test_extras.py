"""The error for a missing extra gives a command that suits the way in which the package was installed."""

import json
import sys

import pytest

import sips_gym
from sips_gym.experiments import EnvRecipe
from sips_gym.extras import how_to_install, require

METADATA = """Metadata-Version: 2.4
Name: sips-gym
Version: 0.1.0
Requires-Dist: numpy>=1.26
Requires-Dist: minigrid>=3.0; extra == 'minigrid'
Requires-Dist: pddlgym>=0.0.7; (python_version < '3.13') and extra == 'pddlgym'
Requires-Dist: sb3-contrib>=2.6; extra == 'rl'
Requires-Dist: stable-baselines3>=2.6; extra == 'rl'
"""
GIT = {"url": "https://example.org/a.git", "vcs_info": {"vcs": "git", "commit_id": "4a154bb"}}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Writes the records that pip would, in a folder that comes first on the path."""

    def write(origin):
        (folder := tmp_path / "sips_gym-0.1.0.dist-info").mkdir()
        (folder / "METADATA").write_text(METADATA)
        if origin:
            (folder / "direct_url.json").write_text(json.dumps(origin))
        monkeypatch.syspath_prepend(tmp_path)

    return write


@pytest.mark.parametrize(
    ("origin", "url"),
    [
        (GIT, "git+https://example.org/a.git@4a154bb"),
        ({**GIT, "subdirectory": "lib"}, "git+https://example.org/a.git@4a154bb#subdirectory=lib"),
        ({"url": "https://example.org/a.whl", "archive_info": {}}, "https://example.org/a.whl"),
    ],
)
def test_a_missing_extra_is_installed_from_where_this_copy_came(install, origin, url):
    install(origin)
    with pytest.raises(sips_gym.SipsGymError) as caught:
        require("a_package_that_is_not_installed", "rl")
    assert str(caught.value).endswith(f'Run: pip install "sips-gym[rl] @ {url}"')


def test_an_env_id_that_names_a_missing_package_gives_its_extra(install, monkeypatch):
    install(GIT)
    monkeypatch.setitem(sys.modules, "gymnasium_robotics", None)  # Python then refuses to import it.
    with pytest.raises(sips_gym.SipsGymError, match=r'pip install "sips-gym\[robotics\] @ git'):
        EnvRecipe("gymnasium_robotics:FetchReach-v4")


def test_a_local_wheel_is_named(install, tmp_path):
    (wheel := tmp_path / "a b.whl").touch()
    install({"url": wheel.as_uri(), "archive_info": {}})
    assert how_to_install("rl", "minigrid") == f'Run: pip install "sips-gym[rl,minigrid] @ {wheel.as_uri()}"'


def test_a_local_repository_is_given_the_host_that_old_versions_of_pip_need(install, tmp_path):
    install({**GIT, "url": tmp_path.as_uri()})
    assert " @ git+file://localhost/" in how_to_install("rl")


def test_an_editable_clone_stays_editable(install, tmp_path):
    (clone := tmp_path / "my clone").mkdir()
    install({"url": clone.as_uri(), "dir_info": {"editable": True}})
    assert how_to_install("rl") == f'Run: pip install -e "{clone}[rl]"'


@pytest.mark.parametrize("is_recorded", [True, False])
def test_the_extras_own_packages_are_named_if_the_source_is_gone_or_unknown(install, tmp_path, is_recorded):
    install({"url": (tmp_path / "deleted.whl").as_uri(), "archive_info": {}} if is_recorded else None)
    assert how_to_install("rl") == 'Run: pip install "sb3-contrib>=2.6" "stable-baselines3>=2.6"'
    assert how_to_install("pddlgym").endswith('pip install "pddlgym>=0.0.7"')


@pytest.mark.parametrize(("python", "is_too_new"), [((3, 12), False), ((3, 13), True)])
def test_a_missing_pddlgym_names_the_pythons_that_it_installs_on(python, is_too_new, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", python)
        with pytest.raises(sips_gym.SipsGymError) as caught:
            require("a_package_that_is_not_installed", "pddlgym")
    assert ("Python 3.11 or 3.12" in str(caught.value)) == is_too_new
