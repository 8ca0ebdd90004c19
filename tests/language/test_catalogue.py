"""The Ukrainian catalogue matches the source. `make translations` adds the messages that it lacks."""

import re
from string import Formatter

import pytest

from signbridge.language import translate
from signbridge.message import plural
from tests.language.update import messages_in_source, translations


def forms_of(text):
    return [text] if isinstance(text, str) else list(text)


def values_in(template):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name is not None}


@pytest.fixture(scope="module")
def catalogue():
    return [message for message in translations() if message.id]


@pytest.mark.filterwarnings("ignore")  # Babel warns of each f-string that is passed as a value
def test_every_message_has_a_translation(catalogue):
    translated = {each.id for each in catalogue if all(forms_of(each.string)) and not each.fuzzy}
    assert {each.id for each in messages_in_source() if each.id} == translated


def test_a_translation_keeps_the_values_and_commands_of_its_message(catalogue):
    for message in catalogue:
        english = forms_of(message.id)[-1]
        assert len(forms_of(message.string)) == (3 if message.pluralizable else 1), english
        for form in forms_of(message.string):
            assert values_in(form) == values_in(english), english
            assert sorted(re.findall("`[^`]+`", form)) == sorted(re.findall("`[^`]+`", english)), english


def test_a_count_chooses_one_of_three_forms():
    counts = [plural("{count} note", "{count} notes", count) for count in (1, 2, 5, 11, 21, 22)]
    expected = ["1 примітка", "2 примітки", "5 приміток", "11 приміток", "21 примітка", "22 примітки"]
    assert [translate(each, "uk") for each in counts] == expected
