"""`ntype-phd batch`: `track` for many inputs, on this machine's cores or on a Dask cluster.

`plan` makes a task of each input. `records` tells which are done already. `work` does one of the
others, in a local process or on the `cluster`. `display` shows how they went.
"""

import argparse
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from ntype_phd_ros import workers
from ntype_phd_ros.commands import options
from ntype_phd_ros.commands.batch import records
from ntype_phd_ros.commands.batch.display import Display
from ntype_phd_ros.commands.batch.plan import Task, named, task_for, with_absolute_paths
from ntype_phd_ros.commands.batch.work import FAULTS, Failure, Result, explained, perform
from ntype_phd_ros.commands.track import Job
from ntype_phd_ros.core.errors import InputError
from ntype_phd_ros.formats.atomic import signals_as_exit
from ntype_phd_ros.formats.paths import names_a_file, user_path
from ntype_phd_ros.formats.scratch import remove_abandoned

# Takes tasks and how many may run at once. It yields None for a task whose process died.
Runner = Callable[[Sequence[Task], int], Generator[tuple[Task, Result | None], None, None]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A rerun skips what is done, unless its input or the config has changed."
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a bag; a folder with detections.csv, and poses.csv if there is one; or detections",
    )
    options.add_config_options(parser)
    parser.add_argument(
        "--out", required=True, metavar="FOLDER", help="where each input's NAME.csv goes"
    )
    parser.add_argument(
        "--jobs",
        type=options.whole_number(1, 100_000),
        metavar="N",
        help="inputs at a time (default: one for each core, or all that the cluster takes)",
    )
    parser.add_argument(
        "--cluster",
        metavar="ADDRESS",
        help="a Dask scheduler, such as tcp://HOST:8786, whose workers see the same files",
    )
    options.add_hindsight_option(parser)


def run(arguments: argparse.Namespace) -> None:
    folder = user_path(arguments.out).absolute()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{arguments.out} is a file, but the output is a folder")
    if names_a_file(arguments.out):
        raise InputError(f"{arguments.out} is named as a file, but the output is a folder")
    inputs = named(arguments.inputs, folder)
    config = with_absolute_paths(options.load_config(arguments))
    display = Display(inputs)
    tasks = []
    for name, path in inputs.items():
        try:
            job = Job(path, config, folder / f"{name}.csv", hindsight=arguments.hindsight)
            task = task_for(name, job)
            if summary := records.finished(task):
                display.skipped(name, summary)
            else:
                tasks.append(task)
        except FAULTS as error:
            display.ended(name, explained(error))
    try:
        if tasks:
            _run_tasks(tasks, arguments, folder, display)
    finally:
        remove_abandoned(folder)
        remove_abandoned(folder / records.FOLDER)
    display.conclude(arguments.out)


def _run_tasks(
    tasks: list[Task], arguments: argparse.Namespace, folder: Path, display: Display
) -> None:
    # The longest first, so that no core is left with a long one at the end.
    tasks = sorted(tasks, key=lambda task: -task.size)
    with signals_as_exit(), ExitStack() as stack:
        runner: Runner
        if arguments.cluster is None:
            runner, at_once = partial(workers.in_parallel, perform), workers.cores()
            (folder / records.FOLDER).mkdir(parents=True, exist_ok=True)
        else:
            from ntype_phd_ros.commands.batch.cluster import connect

            cluster = stack.enter_context(connect(arguments.cluster))
            (folder / records.FOLDER).mkdir(parents=True, exist_ok=True)
            cluster.check_workers(folder)
            runner, at_once = cluster.run, len(tasks)
        progress = stack.enter_context(options.Progress("tracking"))
        total, done = sum(task.size for task in tasks), 0
        progress(done, total)
        results = _with_second_try(runner, tasks, arguments.jobs or at_once)
        for task, result in stack.enter_context(closing(results)):
            display.ended(task.name, result)
            progress(done := done + task.size, total)


def _with_second_try(
    runner: Runner, tasks: list[Task], at_once: int
) -> Generator[tuple[Task, Result], None, None]:
    """A task whose process died may only have lacked memory, so it gets another try, alone."""
    lost = []
    with closing(runner(tasks, at_once)) as results:
        for task, result in results:
            if result is None:
                options.warn(f"{task.name}: its process died, so it is tried again at the end")
                lost.append(task)
            else:
                yield task, result
    with closing(runner(lost, 1)) as results:
        for task, result in results:
            yield task, result or Failure("its process died again, perhaps for lack of memory")
