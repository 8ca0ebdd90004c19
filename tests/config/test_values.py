"""Values as people type them."""

from base64 import b32encode

import pytest

from signbridge.config.amounts import duration, size
from signbridge.config.authenticator import read_authenticator
from signbridge.domain.secrets import scrub

KEY = b32encode(b"12345678901234567890").decode()  # of RFC 6238's test vectors


@pytest.mark.parametrize(
    ("seconds", "spellings"),
    [
        (0.5, ["0.5s", ".5 s", "0,5 sec", "500ms", "0,500 s"]),
        (120, ["2m", "2M", "2 min", "2 mins.", " 2\u00a0Minutes ", "120 seconds"]),
        (4500, ["1h15m", "1h 15min", "1 hour, 15 minutes", "1 hr and 15 min", "1.25h"]),
        (86400, ["1d", "1 day", "24 hours"]),
        (30 * 86400, ["1 month", "4 weeks 2 days"]),
    ],
)
def test_durations(seconds, spellings):
    assert {duration(each) for each in spellings} == {seconds}


def test_sizes():
    assert {size(each) for each in ("20M", "20 MB", "20mib", "20Mi", "20 megabytes", "20480k")} == {20 * 2**20}
    assert size("1,5 GB") == size("1.5G") == 3 * 2**29


@pytest.mark.parametrize("typed", [60, "60", "", "min", "1h15", "1:30", "-5m", "5m 5m", "1 000 s", "1,500 s", "2 MB"])
def test_a_duration_that_would_be_a_guess_is_refused(typed):
    with pytest.raises(ValueError, match=r"such as|could mean"):
        duration(typed)


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        (KEY, 287082),
        (" ".join(KEY[at : at + 4] for at in range(0, 32, 4)).lower(), 287082),
        (f"{KEY[:16]}-{KEY[16:]}====", 287082),
        (f"otpauth://totp/Paperless:ada%40example.org?secret={KEY}&issuer=Paperless", 287082),
        (f"OTPAUTH://TOTP/Ada L?issuer=x&amp;Secret={KEY}&amp;digits=8", 94287082),
        (f"otpauth://totp/a?secret={KEY}&period=60", 755224),
        (
            f"otpauth://totp/a?secret={b32encode((b'1234567890' * 4)[:32]).decode()}&algorithm=SHA256&digits=8",
            46119246,
        ),
    ],
)
def test_a_set_up_key_or_its_link_gives_the_standards_codes(typed, code):
    authenticator = read_authenticator(typed)
    assert authenticator.code(59) == code
    assert authenticator.key not in scrub(f"{authenticator} {authenticator.key}")


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("123 456", "not a six-digit code"),
        (KEY[:-2], "has 30 characters"),
        (KEY + "A", "has 33 characters"),
        (KEY.replace("O", "0"), "character 14"),
        ("otpauth://totp/a?issuer=b", "no secret="),
        (f"otpauth://hotp/a?secret={KEY}", "time-based"),
        (f"otpauth://totp/a?secret={KEY}&period=0", "period="),
        (f"otpauth://totp/a?secret={KEY}&digits=six", "digits="),
        (f"otpauth://totp/a?secret={KEY}&algorithm=MD5", "algorithm"),
        ("otpauth-migration://offline?data=abc", "export"),
    ],
)
def test_a_key_that_cannot_be_decoded_is_refused_and_not_quoted(typed, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        read_authenticator(typed)
    assert KEY[:8] not in str(caught.value)
