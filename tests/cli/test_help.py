import re
import shlex

import pytest

from streamer.cli.arguments import build_parser


def help_of(capsys, *arguments):
    with pytest.raises(SystemExit):
        build_parser().parse_args([*arguments, "--help"])
    return capsys.readouterr().out


def test_each_command_is_under_a_task_and_has_an_example_that_it_takes(capsys):
    listed = re.findall(r"^  ([a-z][a-z-]+) ", help_of(capsys), re.MULTILINE)
    with pytest.raises(SystemExit):
        build_parser().parse_args(["unknown"])
    choices = re.findall(r"[a-z-]+", capsys.readouterr().err.partition("choose from")[2])
    assert sorted(listed) == sorted(choices)
    for name in listed:
        program, *arguments = shlex.split(help_of(capsys, name).splitlines()[-1])
        assert (program, arguments[0]) == ("streamer", name)
        build_parser().parse_args(arguments)
