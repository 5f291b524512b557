import subprocess
import sys
from pathlib import Path

# The site at (0, 3) is worth most, but closes before a robot can be there.
TIMED = """4 1 3 1
0 200
0 0 0 0 0 0 0 0 20
1 1 0 1 5 1 1 1 5 8
2 2 0 1 4 1 1 1 0 3
3 0 3 1 9 1 1 1 0 2
"""


def test_the_comparison_runs_in_pieces_on_a_folder_of_files(tmp_path):
    (tmp_path / "tiny").mkdir()
    (tmp_path / "tiny" / "one.txt").write_text("n 4\nm 1\ntmax 4.0\n0 0 0\n1 1 5\n1 9 7\n2 0 0\n")
    (tmp_path / "tiny" / "two.txt").write_text(TIMED)
    (tmp_path / "tiny" / "best_known.csv").write_text("instance,robots,best_known\none,,5\ntwo,2,9\n")
    kept = tmp_path / "runs.jsonl"

    def compare(*flags):
        command = [sys.executable, "-m", "benchmarks.compare", "--data", tmp_path, "--only", "tiny"]
        command += ["--results", kept, "--seconds", "0.3", *flags]
        done = subprocess.run(
            command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=True
        )
        return done.stdout

    assert "tso: 1 cases, 1 seed, mean gap 0.00%" in compare("--case", "one", "--no-peers")
    first = kept.read_text()
    assert compare("--plot", tmp_path / "plot.png").count("2 cases, 1 seed, mean gap 0.00%") == 3
    assert kept.read_text().startswith(first)
    assert len(kept.read_text().splitlines()) == 6
    assert (tmp_path / "plot.png").exists()
