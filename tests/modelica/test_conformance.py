"""The conformance command, on a library and references that are made up here."""

import numpy as np
import pytest

from tests.modelica import conformance

LIBRARY = """
package Modelica package Blocks package Examples
  model Right Real y = if time < 0.5 then time else 2; end Right;
  model Wrong extends Right; end Wrong;
  model Lacking extends Right; end Lacking;
  model Alone extends Right; end Alone;
  model Broken Missing part; end Broken;
end Examples; end Blocks; end Modelica;
"""
ROWS = "0,0\n0.5001,0.5001\n0.5001,2\n1,{}\n"
REFERENCES = {
    "Right": '"time","y"\n' + ROWS.format(2.003),
    "Wrong": '"time","y"\n' + ROWS.format(2.005),
    "Lacking": '"time","z"\n' + ROWS.format(2),
}


def test_each_example_gets_its_verdict(tmp_path, capsys):
    (tmp_path / "Modelica").mkdir()
    (tmp_path / "Modelica/package.mo").write_text(LIBRARY)
    results = tmp_path / "results"
    for name in (*REFERENCES, "Alone", "Broken"):
        folder = results / "Modelica/Blocks/Examples" / name
        folder.mkdir(parents=True)
        (folder / "creation.txt").write_text("StartTime=0\nStopTime=1 // given\nInterval=0.01\nTolerance=1e-06\n")
        if name in REFERENCES:
            (folder / f"{name}.csv").write_text(REFERENCES[name])
    outcomes = {example.name: conformance.judge(example, tmp_path) for example in conformance.examples_in(results)}
    assert {name: outcome.verdict for name, outcome in outcomes.items()} == {
        "Blocks.Alone": "no reference",
        "Blocks.Broken": "refused",
        "Blocks.Lacking": "disagrees",
        "Blocks.Right": "agrees",
        "Blocks.Wrong": "disagrees",
    }
    assert outcomes["Blocks.Lacking"].detail == "it lacks z"
    assert conformance.main([str(tmp_path), str(results), "Broken"]) == 0
    assert "| All | 1 | 0 | 0 | 1 | 0 | 0 |" in capsys.readouterr().out


@pytest.mark.parametrize(("late", "expected"), [(0.004, 0), (0.02, 1)])
def test_a_jump_may_be_early_or_late_by_half_an_interval_at_most(late, expected):
    times = np.linspace(0, 1, 101)
    reference_times, reference = np.array([0, 0.499, 0.499, 1]), np.array([0.0, 0, 1, 1])
    assert conformance.deviation(times, 1.0 * (times > 0.499 + late), reference_times, reference)[0] == expected


def test_it_skips_with_a_reason_without_its_folders(tmp_path, capsys):
    assert conformance.main([]) == conformance.main([str(tmp_path), str(tmp_path)]) == 0
    assert capsys.readouterr().out.count("Skipped: this needs a folder with MSL") == 2
