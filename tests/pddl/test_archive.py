import io
import random
import tarfile
from contextlib import suppress

import pytest

from sips_gym.errors import SipsGymError
from sips_gym.pddl.archive import read_archive
from sips_gym.pddl.limits import Limits
from sips_gym.text import Text
from tests.pddl.reader_samples import DOMAIN, GOALS, PLAN, PROBLEM

MEMBERS = {"domain.pddl": DOMAIN, "template.pddl": PROBLEM, "hyps.dat": GOALS, "obs.dat": PLAN}


@pytest.fixture
def pack(tmp_path):
    def write(members, mode="w:bz2"):
        """Write an archive, in which a member without content is a link."""
        path = tmp_path / "task.tar.bz2"
        with tarfile.open(path, mode) as archive:
            for name, content in members.items():
                member, data = tarfile.TarInfo(name), (content or "").encode()
                member.size = len(data)
                if content is None:
                    member.type, member.linkname = tarfile.SYMTYPE, "hyps.dat"
                archive.addfile(member, io.BytesIO(data))
        return path

    return write


@pytest.mark.parametrize("mode", ["w:bz2", "w:gz", "w"])
def test_members_are_read_and_nothing_is_written(pack, mode):
    path = pack(
        {"./._domain.pddl": "\0\5", **{f"./task/{name}": text for name, text in MEMBERS.items()}}, mode
    )
    assert read_archive(path) == (*(Text(f"{path}/{name}", text) for name, text in MEMBERS.items()), None)
    assert list(path.parent.iterdir()) == [path]


def test_the_true_goal(pack):
    assert read_archive(pack({**MEMBERS, "real_hyp.dat": "(busy)\r\n"})).true_goal.content == "(busy)\n"


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"domain.pddl": DOMAIN}, "has no template.pddl and no hyps.dat and no obs.dat"),
        ({**MEMBERS, "other/obs.dat": PLAN}, "several obs.dat"),
        ({**MEMBERS, "obs.dat": None}, "a link"),
        ({**MEMBERS, "obs.dat": " " * 5001}, "obs.dat: larger than the limit"),
        ({**MEMBERS, "padding": " " * 2_000_000}, "decompressed: larger than the limit"),
        ({str(number): "" for number in range(1001)}, "more than 1000 members"),
    ],
)
def test_bad_archives(pack, members, message):
    with pytest.raises(SipsGymError, match=message):
        read_archive(pack(members), limits=Limits(file_bytes=5000))


def test_other_files(pack):
    path = pack(MEMBERS)
    for data in (path.read_bytes()[:-20], DOMAIN.encode(), b""):
        path.write_bytes(data)
        with pytest.raises(SipsGymError, match=r"not a .tar.bz2 archive, or it is damaged"):
            read_archive(path)
    with pytest.raises(SipsGymError, match="no such file"):
        read_archive(path.with_name("absent"))


@pytest.mark.parametrize("mode", ["w:bz2", "w:gz", "w"])
def test_damage_raises_only_our_error(pack, mode):
    rng = random.Random(0)
    path = pack(MEMBERS, mode)
    original = path.read_bytes()
    for _ in range(100):
        data = bytearray(original)
        data[rng.randrange(len(data))] = rng.randrange(256)
        path.write_bytes(data)
        with suppress(SipsGymError):
            read_archive(path)
