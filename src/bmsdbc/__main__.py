from bmsdbc.cli.main import run

run()
