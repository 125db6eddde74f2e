"""`tandem study simulate`, on local processes and on a Dask cluster on loopback."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from app.cli.main import main
from app.study.design import schedule
from app.study.results import Results
from app.study.simulation import job_for, run_job, skill_factors
from tests.support import SAMPLES


def command(folder, *words, study=SAMPLES / "study.toml"):
    return ["study", "simulate", str(study), "--out", str(folder), "--participants", "2", *words]


def table(folder):
    journals = Results(folder).journals() if (folder / "study.json").exists() else []
    return {
        (journal.id, step.key): [(each.outcome, each.reason, each.measures) for each in journal.valid(step)]
        for journal in journals
        for step in journal.steps
        if journal.valid(step)
    }


def wait_for_a_trial(folder, child):
    while not table(folder):
        assert child.poll() is None
        time.sleep(0.05)


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    assert main(command(folder, "--jobs", "2")) == 0
    return table(folder)


@pytest.fixture
def in_this_process(monkeypatch):
    """Starting a worker process takes longer than its trials."""
    monkeypatch.setattr("app.study.simulation.process_pool", ThreadPoolExecutor)


def test_participants_differ_and_are_the_same_every_time(local, study):
    assert len(local) == 4 and all(attempts[-1][0] == "success" for attempts in local.values())
    assert len({attempts[-1][2]["time_s"] for attempts in local.values()}) == 4
    gains = np.log(
        [[skill_factors(study, n)[name] for name in ("gain", "reaction_delay")] for n in range(500)]
    )
    assert np.abs(gains.mean(axis=0)).max() < 0.03 and np.corrcoef(gains.T)[0, 1] == pytest.approx(
        -0.5, abs=0.1
    )


def test_a_killed_run_resumes_to_the_same_table(local, tmp_path, capsys, in_this_process):
    with subprocess.Popen([sys.executable, "-m", "app", *command(tmp_path, "--jobs", "1")]) as child:
        try:
            wait_for_a_trial(tmp_path, child)
        finally:
            child.kill()
    before = len(table(tmp_path))
    assert main(command(tmp_path, "--jobs", "1")) == 0
    assert table(tmp_path) == local and f"{4 - before} of them in this run" in capsys.readouterr().out


def test_a_cluster_gives_the_same_table_also_when_a_worker_dies(local, tmp_path):
    from distributed import Client, LocalCluster

    for name in ("study.toml", "study-scene.toml"):
        shutil.copy(SAMPLES / name, tmp_path)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        Client(cluster) as client,
    ):
        workers = client.run(os.getpid)

        def lack_the_scene(event, arguments):  # the workers are sent the scene, not its path
            if event == "open" and str(arguments[0]).endswith("study-scene.toml"):
                raise FileNotFoundError(arguments[0])

        client.run(sys.addaudithook, lack_the_scene)
        words = command(
            tmp_path / "out", "--scheduler", cluster.scheduler_address, study=tmp_path / "study.toml"
        )
        with subprocess.Popen([sys.executable, "-m", "app", *words]) as child:
            try:
                while not (busy := [worker for worker, jobs in client.processing().items() if jobs]):
                    assert child.poll() is None
                    time.sleep(0.05)
                os.kill(workers[busy[0]], signal.SIGKILL)
                assert child.wait(300) == 0
            finally:
                child.kill()
    assert table(tmp_path / "out") == local


def test_a_trial_that_runs_out_of_time_gets_its_second_attempt(tmp_path, in_this_process):
    text = (SAMPLES / "study.toml").read_text().replace("time_limit = 40", "time_limit = 1")
    (tmp_path / "study.toml").write_text(
        text.replace('"study-scene.toml"', f"'{SAMPLES / 'study-scene.toml'}'")
    )
    assert (
        main(
            [*command(tmp_path / "out", "--jobs", "1", study=tmp_path / "study.toml"), "--participants", "1"]
        )
        == 0
    )
    assert [[each[:2] for each in attempts] for attempts in table(tmp_path / "out").values()] == [
        [("failure", "time limit")] * 2
    ] * 2


def test_a_sequence_that_runs_out_of_time_in_its_first_task_has_done_no_parts(study):
    """With no list at all, it would be missing from the mean of the parts done."""
    task = replace(study.tasks[1], parts=study.tasks[1].parts * 2, time_limit=0.1)
    study = replace(study, tasks=(task,))
    outcome, _, measures = run_job(job_for(study, 1, schedule(study, 1)[0], 1))
    assert (outcome, measures["milestones_s"]) == ("failure", [])
