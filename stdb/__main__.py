from stdb.cli import main

main(prog_name="stdb")
