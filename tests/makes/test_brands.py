"""People search by the name on the box."""

import pytest

import bmsdbc


@pytest.mark.parametrize(
    ("brand", "dialects"),
    [
        ("BYD", "victron or byd_hv or sma_hv"),
        ("byd lvs", "victron"),
        ("Sol-Ark", "sol_ark"),
        ("Fox ESS", "foxess_hv or solax_hv"),
        ("solark", "sol_ark"),
        ("pylon", "pylon_lv_v1_3 or pylon_lv_v2_0 or pylon_hv"),
        ("Pytes", "pytes or victron or pylon_lv_v1_3"),
        ("TL3", "growatt_hv"),
        ("AoBo", "sma_sunny_island"),
    ],
)
def test_a_brand_given_for_a_protocol_is_answered_with_the_dialects_to_try(cli, brand, dialects):
    result = cli("decode", "-p", brand, "356#00")
    assert (result.status, f"try {dialects}, or" in result.err) == (2, True)


def test_the_command_lists_a_brands_settings(cli):
    result = cli("protocols", "solis")
    assert result.status == 0
    assert "inverter Solis RHI-48ES, S5-EH1P-L Battery Select: AoBo sma_sunny_island" in " ".join(result.out.split())
    assert "choose from aux_hv" in cli("protocols", "nobody").err


def test_load_answers_a_brand_in_the_same_way():
    with pytest.raises(bmsdbc.ProtocolError, match="try pylon_lv_v1_3 or pylon_lv_v2_0 or pylon_hv"):
        bmsdbc.load("pylontech")
