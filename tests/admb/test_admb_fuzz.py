"""Files made of ADMB's own words in any order are read or refused. `FUZZ_RUNS=5000 pytest` goes on for longer."""

import os
import random
import struct

import pytest

import alosa_jax as aj

pytestmark = pytest.mark.filterwarnings("ignore::alosa_jax.FitWarning")
RUNS = int(os.environ.get("FUZZ_RUNS", 300))
SIZES = ["0", "0", "1", "1", "2", "2", "3", "-1", "9999999", "9999999", "1e7", "1e30", "2.5"]
WORDS = [*SIZES, "#", "# a:", "a", "$a", ":", "index", "determinant", "nan", "-inf", "1e999", "1,2", "1.#QNAN", "²"]
WORDS += ["1e-002", "1_0", "\x1a", "\x0c", "9" * 400, "1 a 1 1", "1 a 1 1 1", "2 b 1 1 0 1"]
WORDS += ["# Number of parameters =", "Objective function value =", "Maximum gradient component ="]
OPENINGS = {"pin": "# a:\n", "par": "# a:\n", "rep": "a\n", "std": "1 a 1 1\n", "cor": "1 a 1 1 1\n", "dat": ""}


def text(rng, extension):
    words = rng.sample(WORDS, rng.choice([1, 3, len(WORDS)])) if rng.random() < 0.6 else SIZES
    separators = " ", " ", "\n", "\n", "\r\n", "\r", "\t"
    rest = "".join(rng.choice(words) + rng.choice(separators) for _ in range(rng.randrange(14)))
    return (rng.choice(["", OPENINGS[extension]]) + rest).encode()


def binary(rng):
    return struct.pack("<i", rng.choice([-1, 0, 1, 2, 2**31 - 1])) + rng.randbytes(rng.choice([0, 7, 8, 16, 32]))


def sized_by_the_file(dat):
    shape = dat.integers("shape", dat.integers("axes") % 5)
    return dat.numbers("values", *shape), dat.integers("counts", *shape[::-1]), dat.word("name")


@pytest.mark.parametrize("extension", ["dat", "pin", "par", "rep", "std", "cor", "psv"])
def test_only_an_input_error_is_raised(tmp_path, extension):
    path, rng, outcomes = tmp_path / f"m.{extension}", random.Random(extension), set()
    for _ in range(RUNS):
        path.write_bytes(binary(rng) if extension == "psv" else text(rng, extension))
        try:
            aj.read_admb(path, sized_by_the_file if extension == "dat" else None)
            outcomes.add("read")
        except aj.InputError as error:
            assert str(path) in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_an_empty_array_with_vast_sizes_is_refused(tmp_path):
    (tmp_path / "m.dat").write_text("4 0 9999999 9999999 9999999 name")
    with pytest.raises(aj.InputError, match="values cannot have the shape"):
        aj.read_admb(tmp_path / "m.dat", sized_by_the_file)


def test_a_parameter_may_be_named_as_a_word_of_the_heading(tmp_path):
    (tmp_path / "m.std").write_text(" index name value std.dev\n 1 determinant 2 3\n 2 index 4 5\n")
    assert aj.read_admb(tmp_path / "m.std")["name"].tolist() == ["determinant", "index"]
