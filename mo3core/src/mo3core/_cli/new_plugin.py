"""`mo3 new-plugin`."""

import re
from pathlib import Path
from string import Template

import click

from mo3core._basics.errors import InputError, Mo3Error, warn
from mo3core._contract.registry import registry
from mo3core._contract.rule import STAGES
from mo3core.files._output import draft_folder

_TEMPLATES = Path(__file__).with_name("template")
_FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "src/$module/__init__.py": "init",
    "src/$module/rule.py": "bodies/$stage-$form",
    "src/$module/$name.toml": "example.toml",
    "tests/test_$module.py": "test",
}


@click.command("new-plugin")
@click.argument("name")
@click.option("--stage", required=True, type=click.Choice(list(STAGES)), help="The rule's stage.")
@click.option("--kernel", is_flag=True, help="Write the rule as a compiled kernel, not in NumPy.")
def new_plugin(name: str, stage: str, kernel: bool) -> None:
    """Start a package for the rule NAME, in the new folder NAME."""
    if not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", name) or len(name) > 60:
        raise InputError(
            f"{name!r} cannot name a package. Use a-z, digits and hyphens, as in drift-im."
        )
    folder = Path(name)
    if folder.exists() or folder.is_symlink():
        raise InputError("this exists already. Choose another name, or move it.", file=folder)
    if f"mo3-{name}" in registry().versions:
        warn(f"the package mo3-{name} is installed already. This one would replace it.")
    elif name in (x.name for x in registry().all("rule")):
        warn(f'an installed plugin has a rule {name}. Scenarios name yours "mo3-{name}:{name}".')
    words = {
        "name": name,
        "module": f"mo3_{name.replace('-', '_')}",
        "cls": "".join(part.capitalize() for part in re.split("[-_]", name)) + "Rule",
        "stage": stage,
        "base": STAGES[stage].__name__,
        "form": "kernel" if kernel else "numpy",
    }
    try:
        with draft_folder(folder) as draft:
            _write(draft / name, words)
            (draft / name).rename(folder)
    except OSError as error:
        raise Mo3Error(f"{folder}: cannot write ({error.strerror}).") from error
    click.echo(f"Wrote {folder}/. The rule is in {folder}/src/{words['module']}/rule.py. Next:")
    click.echo(f'  pip install -e "./{folder}[test]"\n  pytest {folder}\n  mo3 run {name}')


def _write(folder: Path, words: dict[str, str]) -> None:
    for target, source in _FILES.items():
        text = (_TEMPLATES / f"{Template(source).substitute(words)}.txt").read_text("utf-8")
        path = folder / Template(target).substitute(words)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(Template(text).substitute(words), "utf-8")
