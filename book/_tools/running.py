"""Run chapters side by side, and say how each one went."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed, wait
from contextlib import suppress
from functools import partial
from pathlib import Path

import nbformat
import psutil
from nbformat import NotebookNode

import kernels
import runs
import warm_up
from kernels import ChapterError

MOST_AT_ONCE = 4
Job = Callable[[], str]  # which returns a few words on how it went


def side_by_side(jobs: dict[str, Job]) -> Iterator[tuple[str, str | Exception]]:
    """Each job's name, with its result or its error, as it finishes."""
    pool, names = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_AT_ONCE)), {}
    try:
        for name, job in jobs.items():
            names[pool.submit(job)] = name
        for future in as_completed(names):
            yield names[future], future.exception() or future.result()
    finally:
        # After Ctrl-C. A thread cannot be stopped, but it ends with its process.
        pool.shutdown(wait=False, cancel_futures=True)
        while busy := [future for future in names if future.running()]:
            for child in psutil.Process().children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            wait(busy, timeout=0.2)


def compile_part(part: str) -> str:
    """If this fails, so will a chapter, and that will show the cause."""
    subprocess.run([sys.executable, warm_up.__file__, part], capture_output=True)
    return "done"


def run_all(jobs: dict[str, Job]) -> None:
    """Finish every chapter that can be finished, and then raise for those that cannot."""
    print("Compiling the package's numerical loops, if they are new", flush=True)
    parts: dict[str, Job] = {part: partial(compile_part, part) for part in warm_up.PARTS}
    finished = (done for done in side_by_side(parts | jobs) if done[0] in jobs)
    failures = []
    for count, (name, result) in enumerate(finished, 1):
        if isinstance(result, Exception):
            failures.append(f"{name} failed. {result}")
            result = "failed"
        print(f"[{count:{len(str(len(jobs)))}}/{len(jobs)}] {name}: {result}", flush=True)
    if failures:
        raise ChapterError("\n\n".join(failures))


def read(chapter: Path) -> NotebookNode:
    try:
        return nbformat.read(chapter, as_version=4)
    except Exception as error:
        raise ChapterError(f"{chapter.name} is not a valid notebook: {error}") from None


def run_and_keep(chapter: Path, notebook: NotebookNode) -> str:
    runs.file_of(chapter).unlink(missing_ok=True)
    start = time.perf_counter()
    kernels.execute(notebook, chapter.parent, static=True)
    runs.keep(chapter, notebook)
    warned = [f"\n    {text}" for text in kernels.warnings_in(notebook)]
    return f"{time.perf_counter() - start:.0f} s{''.join(warned)}"


def with_outputs(chapters: list[Path]) -> dict[Path, NotebookNode]:
    """The chapters as the site shows them. Only those that are out of date are run."""
    notebooks = {chapter: read(chapter) for chapter in chapters}
    # A chapter that needs no solver can start while that compiles. The first chapters are
    # the quickest, so they are left to fill the gaps at the end.
    order = sorted(reversed(chapters), key=lambda path: b"solve(" in path.read_bytes())
    jobs: dict[str, Job] = {
        chapter.name: partial(run_and_keep, chapter, notebooks[chapter])
        for chapter in order
        if not runs.restore(chapter, notebooks[chapter])
    }
    if kept := len(chapters) - len(jobs):
        print(f"Up to date: {kept} of {len(chapters)} chapters", flush=True)
    if jobs:
        run_all(jobs)
    return notebooks
