import gc

from tvws.garbage_collection import rare_garbage_collection


def test_the_threshold_comes_back_when_the_last_thread_leaves_even_if_it_was_not_the_last_to_enter():
    usual = gc.get_threshold()
    first, second = rare_garbage_collection(), rare_garbage_collection()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert gc.get_threshold() != usual
    second.__exit__(None, None, None)
    assert gc.get_threshold() == usual
