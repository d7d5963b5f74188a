import pytest

import ecgpress
from ecgpress.codecs.spec import Target, parse_spec


def test_a_spec_has_one_spelling():
    spec = parse_spec(" AZTEC: smooth=Yes , PRDN=5.0, ")
    assert str(spec) == "aztec:prdn=5,smooth=true"
    assert spec.target == Target("prdn", 5)
    assert spec.resolved == {"threshold_uv": 50, "slope_tolerance": 8, "smooth": True}
    assert parse_spec(str(spec)) == spec


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wavlet", "no codec 'wavlet'; did you mean wavelet?"),
        ("", "no codec ''; choose from"),
        ("aztec:thresold=5", "no setting 'thresold'; it takes threshold_uv"),
        ("aztec:threshold_uv=big", "threshold_uv must be a number from 0.01 to 1000000, not 'big'"),
        ("aztec:threshold_uv=-1", "must be a number from"),
        ("aztec:cr=nan", "cr must be a number"),
        ("aztec:cr=inf", "cr must be a number"),
        ("aztec:prdn=0", "prdn must be a number"),
        ("aztec:smooth=maybe", "true or false"),
        ("aztec:cr", "key=value"),
        ("aztec:prdn=2,5", "with a point for decimals"),
        ("aztec:cr=5,cr=6", "cr is given twice"),
        ("aztec:cr=5,prdn=6", "one target"),
        ("aztec:cr=5,threshold_uv=6", "threshold_uv or the target cr, not both"),
        ("aztec:" + "x" * 500, "at most 200 characters"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(ecgpress.SpecError) as caught:
        parse_spec(text)
    assert message in str(caught.value)
