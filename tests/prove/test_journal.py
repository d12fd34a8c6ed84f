"""The journal's loops and marks."""

import io

import numpy as np

from distillscan.model.journal import Journal, Paused, mark_of


def saved_and_loaded(journal):
    stream = io.BytesIO()
    np.savez(stream, **journal.to_arrays())
    stream.seek(0)
    with np.load(stream, allow_pickle=False) as arrays:
        return Journal.from_arrays(arrays)


def run_pausing(work):
    """The outcome, and the journal at each pause and at the end."""
    journals = [Journal()]
    while True:
        journal = saved_and_loaded(journals[-1])
        journals.append(journal)
        journal.allow(-1)
        journal.rewind()
        try:
            return work(journal), journals[1:]
        except Paused:
            assert len(journals) < 100


def test_a_loop_keeps_only_its_latest_state_and_repeats_no_stretch():
    stretches = []

    def advance(state):
        count, values = state
        stretches.append(int(count))
        values *= 2
        return count + 1, values

    def work(journal):
        def loop():
            start = np.array(0), np.ones(1000)
            return journal.iterate(advance, start, lambda state: state[0] == 10, mark_of("doubling"))

        first = journal.once(loop)
        second = journal.once(loop)
        return first[1] + second[1]

    total, journals = run_pausing(work)
    assert (total == 2048).all()
    assert stretches == 2 * list(range(10))
    assert len(journals) == 20
    sizes = [sum(array.nbytes for array in journal.to_arrays().values()) for journal in journals]
    assert max(sizes[:10]) < 8200
    assert max(sizes) < 2 * 8200
    assert len(journals[-1].steps) == 2


def test_a_stretch_can_pause_between_steps_of_its_own():
    additions = []

    def work(journal):
        def add(value):
            additions.append(int(value))
            return (np.array(value + 1),)

        def advance(state):
            (halfway,) = journal.once(lambda: add(state[0]))
            return journal.once(lambda: add(halfway))

        return journal.iterate(advance, (np.array(0),), lambda state: state[0] == 6, mark_of("adding"))

    (total,), journals = run_pausing(work)
    assert total == 6
    assert additions == list(range(6))
    assert len(journals) == 6


def test_a_step_for_other_inputs_is_done_again_with_all_that_follow():
    journal = Journal()

    def run(value):
        journal.rewind()
        (first,) = journal.once(lambda: (np.array(value),), mark_of(value))
        (second,) = journal.once(lambda: (np.array(2 * first),), mark_of("twice"))
        return second

    beside = np.nextafter(1.0, 2.0)
    assert run(1.0) == 2.0
    assert run(beside) == 2 * beside
