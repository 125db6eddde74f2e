"""Installing the plug-ins of `docs/examples` as a user would, but into a folder of the test's own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "docs" / "examples"


def install(example, tmp_path):
    """Return a function that runs `tandem WORDS` with the example installed, and returns what it prints."""
    source, site = tmp_path / f"{example}-source", tmp_path / "site"
    shutil.copytree(EXAMPLES / example, source)
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", site, source], check=True)
    paths = [str(site), str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

    def tandem(*words):
        return subprocess.check_output(
            [sys.executable, "-m", "app", *words], env=environment, encoding="utf-8"
        )

    tandem.environment = environment
    return tandem
