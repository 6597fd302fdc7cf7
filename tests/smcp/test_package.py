import subprocess
import sys

import pytest


@pytest.mark.parametrize("name", ["builders.cone_program", "generators.band", "models.svm", "solvers.conelp"])
def test_a_plain_import_reaches_the_names_of_the_manual(name):
    subprocess.run([sys.executable, "-c", f"import smcp; assert callable(smcp.{name})"], check=True)
