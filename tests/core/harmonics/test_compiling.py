import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import arcstack.core
from support import kernel_use

PROBE = """
import numpy as np
from installed.harmonics import kernels, synthesis
synthesis.solid_harmonics(np.ones((1, 3)), 2, 1.0)
print(len(kernels.harmonic_rows.stats.cache_misses), kernels.harmonic_rows.stats.cache_path)
"""


def printed(arguments, environment):
    return subprocess.run([sys.executable, *arguments], env=environment, check=True, stdout=subprocess.PIPE).stdout


def test_a_second_process_compiles_nothing_and_no_kernel_has_two_signatures():
    kernel_use.use_all()
    paths = os.pathsep.join([str(Path(kernel_use.__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    found = json.loads(printed(["-m", "support.kernel_use"], os.environ | {"PYTHONPATH": paths}))
    assert found["compiled"] == []
    assert [name for name, (signatures, cache) in found["kernels"].items() if signatures > 1 or not cache] == []
    assert sum(signatures for signatures, _ in found["kernels"].values()) >= 13


@pytest.fixture
def install(tmp_path):
    """Root ignores permissions, so files stand where the caches' folders would have to be made."""
    core = Path(arcstack.core.__file__).parent
    shutil.copytree(core, tmp_path / "installed", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("installed/harmonics/__pycache__", "unwritable"):
        (tmp_path / name).touch()
    (tmp_path / "temporary").mkdir()
    kept = {name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    return kept | {"PYTHONPATH": str(tmp_path), "TMPDIR": str(tmp_path / "temporary")}


@pytest.mark.parametrize(("home", "cache"), [("home", "home"), ("unwritable", "temporary")])
def test_a_read_only_install_compiles_once(install, tmp_path, home, cache):
    first, second = (printed(["-c", PROBE], install | {"HOME": str(tmp_path / home)}).decode() for _ in range(2))
    assert first.startswith(f"1 {tmp_path / cache}")
    assert second.startswith(f"0 {tmp_path / cache}")


def test_a_temporary_folder_that_others_can_write_is_not_used(install, tmp_path):
    folder = tmp_path / "temporary" / f"arcstack-kernels-{os.getuid()}"
    folder.mkdir()
    folder.chmod(0o777)
    assert printed(["-c", PROBE], install | {"HOME": str(tmp_path / "unwritable")}).split() == [b"1", b"None"]
