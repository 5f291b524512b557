import subprocess
import sys
from pathlib import Path


def test_the_comparison_runs_on_a_folder_of_files(tmp_path):
    (tmp_path / "tiny").mkdir()
    (tmp_path / "tiny" / "one.txt").write_text("n 4\nm 1\ntmax 4.0\n0 0 0\n1 1 5\n1 9 7\n2 0 0\n")
    (tmp_path / "tiny" / "best_known.csv").write_text("instance,best_known\none,5\n")
    command = [sys.executable, "-m", "benchmarks.compare", "--data", tmp_path, "--only", "tiny"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=True)
    assert "our mean gap 0.00%" in done.stdout
    assert done.stdout.count("its mean gap 0.00%") == 2
