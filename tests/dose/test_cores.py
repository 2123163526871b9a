"""BLAS's limit, when several threads hold it in turn."""

from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_info

from brachyplan.dose.cores import single_threaded_blas


def blas_threads():
    return [library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"]


def test_the_limit_is_lifted_by_another_thread_than_set_it_and_holds_again():
    before, first, second = blas_threads(), single_threaded_blas(), single_threaded_blas()
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        assert set(blas_threads()) == {1}
        other.submit(second.__exit__, None, None, None).result()
        assert blas_threads() == before
        assert set(other.submit(single_threaded_blas()(blas_threads)).result()) == {1}
