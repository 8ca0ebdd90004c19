"""Recognises our own folders and pages after people have renamed or moved them."""

from collections.abc import Sequence

Path = Sequence[str]


def shared_depth(one: Path, other: Path) -> int:
    """How many leading names two paths have in common."""
    pairs = list(zip(one, other, strict=False))
    return next((depth for depth, (left, right) in enumerate(pairs) if left != right), len(pairs))


def counterparts(expected: Path, actual: Path) -> dict[int, int]:
    """Maps each level of the path where a filing belongs to the level of the path where it now lies.

    For example, A/B/C moved to X/A/B/C gives {0: 1, 1: 2, 2: 3}. The result is empty if the paths have
    too little in common, since someone may have moved only the entry.
    """
    is_page_renamed = len(expected) == len(actual) > 1 and list(expected[:-1]) == list(actual[:-1])
    if not is_page_renamed and expected[-1] != actual[-1]:
        return {}
    shift = len(actual) - len(expected)
    if not shift:
        return {level: level for level in range(len(expected))}
    kept = shared_depth(expected[::-1], actual[::-1])
    return {level: level + shift for level in range(len(expected) - kept, len(expected))}
