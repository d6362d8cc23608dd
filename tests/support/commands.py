"""Running the real command line in its own process."""

import json
import subprocess
import sys

import typer.main

from opdpp.cli.main import app

OPDPP = (sys.executable, "-m", "opdpp")


def run(*arguments, status=0, **options):
    done = subprocess.run([*OPDPP, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def run_json(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout)


def all_commands(command=None, words=("opdpp",)):
    command = command or typer.main.get_command(app)
    yield words, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from all_commands(inner, (*words, name))


def flags_of(command):
    return {flag for each in command.params for flag in each.opts + each.secondary_opts if flag.startswith("-")}
