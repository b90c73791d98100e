import os

import pytest


@pytest.fixture
def complete(process):
    """What bash is offered after these words, the last of which is unfinished."""

    def ask(line):
        words = {"COMP_WORDS": f"stdb {line}", "COMP_CWORD": str(len(line.split()))}
        output, errors = process(
            env=os.environ | words | {"_STDB_COMPLETE": "bash_complete"}
        ).communicate()
        assert not errors
        return [entry.partition(",")[2] for entry in output.splitlines() if entry]

    return ask


def test_commands_fluids_blends_and_models_complete_without_a_warehouse(complete):
    assert complete("pre") == ["predict", "prefer"]
    assert complete("predict r1234z") == ["R1234zeE", "R1234zeZ"]
    assert complete("prefer R41") == ["R41", "R4112"]
    assert complete("plot R410") == ["R410A", "R410B"]
    assert complete("compare R32+R134") == ["R32+R134a"]
    assert complete("predict R32 --model dgt") == ["dgt-csdp", "dgt-vtpr"]


def test_the_warehouses_own_fluids_complete(lab, write, complete):
    lab.import_file(write("fluid,cas,source", "made-up,64-17-5,made-up"))
    assert complete("history made") == ["made-up"]
    assert complete("--db missing.duckdb history R134") == ["R134a"]
