"""Tests tell notices apart by their codes, which are stable, and not by their words."""


def as_dicts(notices):
    return [notice if isinstance(notice, dict) else notice.to_dict() for notice in notices]


def codes(notices):
    """For the notices of a result, or those in a command's JSON."""
    return [notice["code"] for notice in as_dicts(notices)]


def text_of(code, notices):
    """What the notices with this code say, for a test of the numbers or names in them."""
    found = [notice for notice in as_dicts(notices) if notice["code"] == code]
    assert found, f"{code} is not among {codes(notices)}"
    return " ".join(notice["text"] for notice in found)


def remedy_of(code, notices):
    (notice,) = (notice for notice in notices if notice.code == code)
    return notice.remedy
