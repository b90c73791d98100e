from stdb.cli import run

run()
