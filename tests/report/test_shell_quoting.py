import json
import subprocess
import sys

import pytest

from hagcore.report.shell_quoting import command_lines

PRINT = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))"]


def test_ordinary_words_get_the_double_quotes_that_every_shell_reads():
    line = 'hagcore "my losses.csv" --levels "0.9,0.99" --unit "O\'Neil & Co" --where Art=Prüfung'
    words = ["hagcore", "my losses.csv", "--levels", "0.9,0.99", "--unit", "O'Neil & Co", "--where", "Art=Prüfung"]
    assert command_lines(words) == {"Command": line}


def test_a_word_that_shells_act_on_gets_a_line_for_each():
    lines = command_lines(["hagcore", "Loss ($m)", "it’s 5% o'clock"])
    assert lines["Command in PowerShell 7"] == "hagcore 'Loss ($m)' 'it’’s 5% o''clock'"


@pytest.mark.parametrize("word", ["a b", "$HOME", "`id`", 'say "x"', "it's", "a\\b", "5%!", "", "*;|&<>#~(){}"])
def test_sh_gives_each_word_back(word):
    line = command_lines([*PRINT, word])["Command"]
    assert json.loads(subprocess.check_output(["sh", "-c", line])) == [word]
