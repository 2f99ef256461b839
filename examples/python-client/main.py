"""Submits a task, waits for it and finds it by its tag, with the client that run.sh generates."""

import os
import uuid

from longhaul_client import AuthenticatedClient
from longhaul_client.api.tasks import get_task, get_task_log, list_tasks, submit_task
from longhaul_client.models import Error, TaskRequest


def checked(answer):
    """The generated functions return an error, and do not raise it."""
    if isinstance(answer, Error):
        raise SystemExit(f"{answer.code}: {answer.error}")
    return answer


with AuthenticatedClient(os.environ["LONGHAUL_URL"], token=os.environ["LONGHAUL_API_KEY"]) as client:
    request = TaskRequest(agent="shell", instructions="echo Hello from Python", tags=["python"], force=True)
    # If the answer is lost, a second call with the same key returns the same task.
    task = checked(submit_task.sync(client=client, body=request, idempotency_key=str(uuid.uuid4())))
    while task.completed_at is None:
        task = checked(get_task.sync(task.task_id, client=client, wait=30))
    print(f"{task.status}: {checked(get_task_log.sync(task.task_id, client=client)).strip()}")

    page = checked(list_tasks.sync(client=client, tag="python", limit=1))
    print(f"The newest task with the tag: {page.tasks[0].name}")
