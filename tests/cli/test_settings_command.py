import re
import tomllib

from tvws.settings import Settings


def test_it_prints_a_file_with_every_setting_and_its_true_default(tvws_in):
    status, printed, _ = tvws_in("settings")
    assert status == 0 and tomllib.loads(printed) == {}
    values = tomllib.loads(re.sub(r"^#(?=\w)", "", printed, flags=re.MULTILINE))
    assert set(values) == set(Settings.model_fields)
    read, examples = Settings(**values), re.findall(r"^#(\w+) = .*# an example$", printed, re.MULTILINE)
    for name, field in Settings.model_fields.items():
        assert not field.default if name in examples else getattr(read, name) == field.default, name
