import socket
import time
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import pytest

fetch = build_opener(ProxyHandler({})).open


@pytest.mark.slow
def test_commands_work_beside_the_server_and_killing_it_loses_nothing(db, serve, process):
    server, address = serve()
    parts, page = urlsplit(address), address.replace("/?", "/system?name=R161&")
    assert parts.hostname == "127.0.0.1"
    with pytest.raises(HTTPError, match="403"):
        fetch(f"http://{parts.netloc}/")
    assert b"made-up reason" not in fetch(page).read()
    point = db.sql("FROM measurements WHERE system = 'R161'")["measurement_id"][0]
    assert process("exclude", point, "--reason", "made-up reason").wait() == 0
    assert b"made-up reason" in fetch(page).read()
    server.kill()
    assert db.sql("FROM decisions")["reason"].iloc[-1] == "made-up reason"


@pytest.mark.slow
def test_a_busy_port_and_a_missing_warehouse_are_explained(lab, process):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert "--port 0" in process("serve", "--port", busy.getsockname()[1]).communicate()[1]
    assert "no warehouse at" in process("--db", "absent.duckdb", "serve").communicate()[1]


@pytest.mark.slow
def test_the_server_ends_in_good_order_while_it_reads(db, serve):
    server, _ = serve()
    time.sleep(0.3)
    server.terminate()
    assert server.wait() == 0
