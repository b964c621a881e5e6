"""horus-bridge completion"""

from __future__ import annotations

import argparse
from collections.abc import Iterator

from horus_bridge.cli import COMMANDS, module_of

_START = {
    "bash": "",
    "zsh": "autoload -U +X compinit bashcompinit && { (( $+functions[compdef] )) || compinit; } "
    "&& bashcompinit\n",
}
# Where it offers nothing, the shell offers file names.
_SCRIPT = """\
_horus_bridge() {{
    local word=${{COMP_WORDS[COMP_CWORD]}} before=${{COMP_WORDS[COMP_CWORD-1]}} offers=
    if [ "$COMP_CWORD" -eq 1 ]; then
        offers="{commands} --help --version"
    else
        case "${{COMP_WORDS[1]}} $before $word" in
{cases}
        esac
    fi
    COMPREPLY=($(compgen -W "$offers" -- "$word"))
}}
complete -o default -F _horus_bridge horus-bridge"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shell", choices=list(_START), help="the shell")
    parser.epilog = 'Add this line to ~/.bashrc: eval "$(horus-bridge completion bash)"'


def run(arguments: argparse.Namespace) -> int:
    cases = "\n".join(" " * 12 + case for command in COMMANDS for case in _cases(command))
    print(_START[arguments.shell] + _SCRIPT.format(commands=" ".join(COMMANDS), cases=cases))
    return 0


def _cases(command: str) -> Iterator[str]:
    parser = argparse.ArgumentParser()
    module_of(command).add_arguments(parser)
    actions = [action for action in parser._actions if action.help != argparse.SUPPRESS]
    flags = [flag for action in actions for flag in action.option_strings if flag[:2] == "--"]
    yield f'"{command} "*" -"*) offers="{" ".join(flags)}" ;;'
    for action in actions:
        if action.choices:
            before = action.option_strings[-1] if action.option_strings else command
            yield f'"{command} {before} "*) offers="{" ".join(action.choices)}" ;;'
