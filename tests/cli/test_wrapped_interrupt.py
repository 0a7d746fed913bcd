import pydantic
import pytest
import typer

from arcstack.cli.output import reporting_errors


class Interrupted(pydantic.BaseModel):
    @pydantic.model_serializer
    def interrupt(self):
        raise KeyboardInterrupt


def test_ctrl_c_inside_pydantic_is_still_an_interrupt(capsys):
    with pytest.raises(typer.Exit) as ended, reporting_errors(as_json=False, debug=False):
        Interrupted().model_dump()
    assert ended.value.exit_code == 130
    assert "interrupted" in capsys.readouterr().err
