"""The folder of cache entries, under damage, rival writers and age."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from hpcrnot.numerics.jit.entries import Key, read_entry, takes_entries, write_entry

KEY = Key("loops", "1", "real")
OTHER = replace(KEY, variant="complex")


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-1], lambda data: bytes(len(data)), lambda data: data.replace(b"co", b"cp")],
    ids=["empty", "cut short", "zeros", "one byte"],
)
def test_a_damaged_entry_is_absent_until_it_is_written_again(tmp_path, damage):
    write_entry(tmp_path, KEY, b"machine code")
    path = tmp_path / KEY.name
    path.write_bytes(damage(path.read_bytes()))
    assert read_entry(tmp_path, KEY) is None
    write_entry(tmp_path, KEY, b"machine code")
    assert read_entry(tmp_path, KEY) == b"machine code"


def test_an_entry_under_anothers_name_is_absent(tmp_path):
    write_entry(tmp_path, KEY, b"machine code")
    (tmp_path / KEY.name).rename(tmp_path / OTHER.name)
    assert read_entry(tmp_path, OTHER) is None


def test_rival_writers_always_read_back_whole_entries_of_their_own_key(tmp_path):
    def wrong_readings(key):
        content = key.variant.encode() * 50_000
        return sum(not write_entry(tmp_path, key, content) or read_entry(tmp_path, key) != content for _ in range(50))

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(wrong_readings, [KEY, OTHER] * 3)) == 0
    assert {path.name for path in tmp_path.iterdir()} == {KEY.name, OTHER.name}


def test_writing_removes_replaced_editions_and_old_files_and_nothing_else(tmp_path):
    neighbour, moved, new = replace(KEY, owner="loops2"), replace(KEY, owner="moved"), replace(KEY, edition="12")
    for key in (KEY, OTHER, neighbour, moved):
        write_entry(tmp_path, key, b"machine code")
    for name in (moved.name, f"{neighbour.name}.left_by_a_killed_writer", "notes.txt"):
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (0, 0))
    write_entry(tmp_path, new, b"machine code")
    assert {path.name for path in tmp_path.iterdir()} == {new.name, neighbour.name, "notes.txt"}


def test_trying_a_folder_leaves_nothing_in_it(tmp_path):
    assert takes_entries(tmp_path)
    assert not list(tmp_path.iterdir())
