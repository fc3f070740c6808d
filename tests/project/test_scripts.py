"""tools/install-deps, against stand-ins for the package tools that only write down their calls."""
from pathlib import Path

import pytest

from helpers import ENVIRONMENT, ROOT, succeed


@pytest.mark.parametrize("setting", ["", "no"])
def test_it_says_what_it_will_install_and_can_be_forbidden(setting):
    scripts = {"dpkg-query": "exit 1", "apt-get": 'echo "$@" >>calls', "sudo": 'exec "$@"'}
    for name, line in scripts.items():
        Path(name).write_text(f"#!/bin/sh\n{line}\n")
        Path(name).chmod(0o755)
    env = {"PATH": f"{Path.cwd()}:{ENVIRONMENT['PATH']}", "NEARPAIR_INSTALL": setting}
    done = succeed([ROOT / "tools" / "install-deps", "plot"], env=env)
    assert "python3-matplotlib" in done.stdout + done.stderr
    assert Path("calls").exists() == (setting != "no")
    assert setting or (
        "about to run" in done.stdout and "python3-h5py" in Path("calls").read_text()
    )
