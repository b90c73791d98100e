import pytest

import stdb
from tests.support import PURE, one

pytestmark = pytest.mark.filterwarnings("ignore::stdb.StdbWarning")


@pytest.mark.slow
def test_an_accepted_finding_returns_when_its_points_change(lab, write, cli):
    lab.import_file(write(PURE, "R32,280,9.9,0.1,made up", "R32,355,0.2,0.1,made up"))
    (key,) = lab.audit()["finding_key"]
    assert key in cli("audit").stdout
    assert "Accepted 1 finding" in cli("accept", key, "--reason", "a test").stdout
    assert lab.accept(key, reason="again") == 0
    assert lab.audit().empty
    assert lab.sql("FROM findings").empty
    assert one(lab, "SELECT reason FROM accepted_findings") == "a test"
    assert lab.accept([key], reason="a test", undo=True) == 1
    assert one(lab, "SELECT finding_key FROM findings") == key
    lab.accept(key, reason="a test")
    lab.correct(2, value=0.3, reason="made up")
    (new_key,) = lab.audit()["finding_key"]
    with pytest.raises(stdb.StdbError, match="its points have changed"):
        lab.accept([new_key, key], reason="a test")
    with pytest.raises(stdb.StdbError, match="needs a reason"):
        lab.accept(new_key, reason=" ")
    assert len(lab.audit()) == 1


@pytest.mark.slow
def test_a_finding_on_a_correlation_outlasts_a_refit_but_not_a_new_point(db, write):
    def keys():
        return list(db.audit(system="R1234ze(E)", source="Mulero-Cachadina")["finding_key"])

    assert db.accept(keys(), reason="a test") == 1
    assert one(db, "SELECT count(*) FROM fits WHERE is_current AND is_stale") == 0
    db.refit("R1234ze(E)", force=True)
    assert not keys()
    db.import_file(write(PURE, "R1234ze(E),350,2.5,0.1,made up"))
    db.refit("R1234ze(E)")
    assert len(keys()) == 1
