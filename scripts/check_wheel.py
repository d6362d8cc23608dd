"""Install a built wheel in an empty environment, and use it as an ordinary user on a read-only install.

Then install the last commit from its git URL, and each extra by the command that its absence names.
Run it from the project's root, as python -m scripts.check_wheel.
"""

import json
import os
import stat
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from tests.support.gnpy_networks import write_files

ROOT = Path(__file__).resolve().parent.parent
NOBODY = 65534
PACKAGES = ("flexgrid", "offline_optimizer", "controller", "traffic_generator", "opdpp")
USES_OF_EXTRAS = {
    "gym": "import opdpp; opdpp.make_env(opdpp.load_table('symmetric.json'), load=10).reset(seed=1)",
    "dask": "import flexgrid.base.parallel.cluster",
    "gnpy": "import opdpp; opdpp.load_scenario(topology='ring.json', equipment='equipment.json', physics='gn')",
}


def python_for_anyone() -> Path:
    """Root's own Python may lie in a folder that nobody else can enter."""
    ours = Path(sys.executable).resolve()
    is_open = all(folder.stat().st_mode & stat.S_IXOTH for folder in ours.parents)
    return ours if is_open or os.geteuid() != 0 else Path("/usr/bin/python3")


def install(environment: Path, *what: object) -> None:
    pip = [sys.executable, "-m", "pip", "--python", str(environment / "bin/python")]
    subprocess.run(["chmod", "-R", "u+w", environment], check=True)
    subprocess.run([*pip, "install", "-q", "-c", ROOT / "constraints.txt", *map(str, what)], check=True)
    subprocess.run(["chmod", "-R", "a+rX,a-w", environment], check=True)


def check_contents(environment: Path) -> None:
    installed = next(environment.glob("lib/python*/site-packages"))
    wanted = [Path("flexgrid") / path.relative_to(ROOT) for path in ROOT.glob("proto/**/*.proto")]
    for package in PACKAGES:
        files = (path for path in (ROOT / package).rglob("*") if path.is_file() and "__pycache__" not in path.parts)
        wanted += [Path(package, "py.typed"), *(path.relative_to(ROOT) for path in files)]
    if missing := [str(path) for path in wanted if not (installed / path).is_file()]:
        sys.exit(f"the package lacks {', '.join(missing)}")


def as_ordinary_user(home: Path) -> dict[str, Any]:
    home.mkdir()
    options: dict[str, Any] = {"cwd": home, "env": {"HOME": str(home), "PATH": os.defpath}, "text": True}
    if os.geteuid() == 0:
        os.chown(home, NOBODY, NOBODY)
        options |= {"user": NOBODY, "group": NOBODY, "extra_groups": []}
    return options


def tell_the_story(opdpp: Path, user: dict[str, Any]) -> None:
    def run(command: str) -> Any:
        done = subprocess.run(
            [opdpp, *command.split(), "--json"], check=True, stdout=subprocess.PIPE, timeout=600, **user
        )
        return json.loads(done.stdout)

    subprocess.run([opdpp, "demo"], check=True, timeout=600, **user)
    first = run("table build --topology cost239 -o symmetric.json")["table_id"]
    effort = "--generations 2 --evaluation-requests 20000 --holdout-requests 100000"
    second = run(f"optimize --topology cost239 --load 250 {effort} --report report.html -o table.json")["table_id"]
    serve = [str(opdpp), "serve", "--table", "symmetric.json", "--listen", "127.0.0.1:0", "--state", "state"]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, **user) as daemon:
        try:
            assert daemon.stdout is not None
            target = f"--target {json.loads(daemon.stdout.readline())['grpc']}"
            served = [run(f"status {target}")["table_id"]]
            replayed = run(f"replay {target} --load 250 --requests 50000 --seed 1")["blocked"]
            run(f"reload table.json {target}")
            served.append(run(f"status {target}")["table_id"])
        finally:
            daemon.terminate()
    simulated = run("simulate --table symmetric.json --load 250 --requests 50000 --seed 1")["blocked"]
    if (served, replayed, daemon.returncode) != ([first, second], simulated, 0):
        sys.exit(f"served {served}, blocked {replayed} against {simulated} simulated, exit {daemon.returncode}")


def check_extra(environment: Path, extra: str, user: dict[str, Any]) -> None:
    use = [environment / "bin/python", "-c", USES_OF_EXTRAS[extra]]
    without = subprocess.run(use, capture_output=True, timeout=600, **user)
    if f"pip install 'opdpp[{extra}]'" not in without.stderr:
        sys.exit(f"without the extra {extra}, nothing says how to get it: {without.stderr[-1000:]}")
    install(environment, f"opdpp[{extra}]")  # pip takes the installed opdpp, and fetches only what it lacks
    subprocess.run(use, check=True, timeout=600, **user)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        scratch.chmod(0o755)
        environment, user = scratch / "environment", as_ordinary_user(scratch / "home")
        subprocess.run([python_for_anyone(), "-m", "venv", "--without-pip", environment], check=True)
        subprocess.run([sys.executable, "-m", "build", "-o", scratch, ROOT], check=True, stdout=subprocess.DEVNULL)
        install(environment, next(scratch.glob("*.whl")))
        check_contents(environment)
        tell_the_story(environment / "bin/opdpp", user)

        install(environment, "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
        write_files(user["cwd"])
        for extra in USES_OF_EXTRAS:
            check_extra(environment, extra, user)
    print("the installed package works")


if __name__ == "__main__":
    main()
