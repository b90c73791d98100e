"""Check that an installed copy of stdb serves a page, with its templates and scripts."""

import re
import subprocess
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

command = ["stdb", "serve", "--port", "0", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        address = server.stdout.readline().split()[-1].replace("/?", "/system?name=R32&")
        fetch = build_opener(ProxyHandler({})).open
        scripts = re.findall(r'src="(.+?)"', fetch(address).read().decode())
        assert len(scripts) == 3
        assert all(fetch(urljoin(address, script)).read() for script in scripts)
    finally:
        server.terminate()
