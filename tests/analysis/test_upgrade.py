from pathlib import Path

import pytest

import bmsdbc

IMAGE = bytes((3 + 7 * n) % 256 for n in range(148))
BLOCKS = {1: IMAGE[:128], 2: IMAGE[128:]}


def crc(data):
    """CRC-16/MODBUS, bit by bit."""
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 * (value & 1)
    return value


def block(number, data=None, check=None, reply="A2"):
    sent = data or BLOCKS[number]
    check = check or crc(number.to_bytes(2, "big") + BLOCKS[number]).to_bytes(2, "big")
    frames = [f"4650#{sent[n : n + 8].hex()}" for n in range(0, len(sent), 8)]
    return [f"4630#{number:04X}", *frames, f"4670#{check.hex()}", f"4681#{reply}"]


def transfer(*blocks, image_crc=f"{crc(IMAGE):04X}", reply="A3"):  # noqa: B008
    frames = ["4610#00000094", "4621#A10080", *(frame for one in blocks for frame in one)]
    frames += [f"4690#{image_crc}", f"46A1#{reply}", "46B0#00", "46C1#0B"] if image_crc else []
    return "".join(f"({n / 100}) can0 0000{frame}\n" for n, frame in enumerate(frames))


def test_the_crc_of_these_tests_is_the_standard_one():
    assert crc(b"123456789") == 0x4B37


@pytest.mark.parametrize(
    ("log", "level", "words"),
    [
        (transfer(block(1), block(2)), "info", "2 blocks with 148 bytes seen; the image CRC is right"),
        (transfer(block(1), block(2), image_crc="0000"), "info", "sent as 0000"),
        (transfer(block(1, check=crc(BLOCKS[1]).to_bytes(2, "little")), block(2)), "info", "CRC is right"),
        (transfer(block(1, check=crc(BLOCKS[1]).to_bytes(2, "big")), block(2)), "info", "CRC is right"),
        (transfer(block(1, bytes(128), reply="02"), block(1), block(2)), "info", "1 block sent again"),
        (transfer(block(1), image_crc=""), "info", "its end is not in the log"),
        (transfer(block(1), image_crc="") + "(60.0) can0 305#00\n", "error", "broke off"),
        (transfer(block(1), block(2, bytes(20))), "error", "block 2 fails its CRC"),
        (transfer(block(2), block(1)), "error", "block 2 came where 1 was due"),
        (transfer(block(1)), "error", "128 bytes came where 148 were announced"),
        (transfer(block(1), block(2), image_crc="1234"), "error", "the image fails its CRC"),
        (transfer(block(1), block(2, reply="04")), "error", "block 2 was refused"),
        (transfer(block(1), block(2), reply="06"), "error", "the battery answered"),
    ],
    ids=range(13),
)
def test_a_transfer(write, log, level, words):
    (finding,) = bmsdbc.check_log(write(log)).findings
    assert (finding.rule, finding.level) == ("upgrade", level)
    assert words in finding.text


def test_only_a_sound_image_is_saved(cli, write):
    assert cli("check", write(transfer(block(1), block(2))), "--save-image", "good.bin").status == 0
    assert Path("good.bin").read_bytes() == IMAGE
    assert cli("check", write(transfer(block(1), block(2, bytes(20)))), "--save-image", "bad.bin").status == 2
    assert not Path("bad.bin").exists()
