import {
  isGrpcServiceError,
  WorkflowExecutionAlreadyStartedError,
  WorkflowNotFoundError,
  type Client,
} from '@temporalio/client';
import { defaultPayloadConverter, toPayloads } from '@temporalio/common';
import { AGENT_ATTRIBUTE, RUN_TASK, STATUS_ATTRIBUTE } from '../../contract/workflow/names.js';
import { describeError } from '../../lib/errors.js';
import { sha256 } from '../../lib/hashing.js';
import { withTimeout } from '../../lib/timing.js';

const DEADLINE_MS = 5000;
const GRPC = { invalidArgument: 3, notFound: 5 };

export interface WorkflowAddress {
  workflow_id: string;
  run_id: string | null;
}

export class TemporalUnavailable extends Error {
  constructor(cause: unknown) {
    const detail = cause instanceof Error && cause.cause ? cause.cause : cause;
    super(`Temporal is unavailable: ${describeError(detail)}`, { cause });
  }
}

function hasCode(error: unknown, code: number): boolean {
  const cause = error instanceof Error ? error.cause : undefined;
  return [error, cause].some((candidate) => isGrpcServiceError(candidate) && Number(candidate.code) === code);
}

/** Calls Temporal with a deadline. */
export async function callTemporal<T>(client: Client, call: () => Promise<T>): Promise<T> {
  try {
    // The deadline does not cover a first connection, so there is a timer as well.
    return await withTimeout(DEADLINE_MS, client.withDeadline(Date.now() + DEADLINE_MS, call));
  } catch (error) {
    throw new TemporalUnavailable(error);
  }
}

/** Resolves to undefined where the workflow's id has a run, and the start's policies allow no other. */
export function startUnlessExists<T>(client: Client, start: () => Promise<T>): Promise<T | undefined> {
  return callTemporal(client, () =>
    start().catch((error: unknown) => {
      if (error instanceof WorkflowExecutionAlreadyStartedError) return undefined;
      throw error;
    }),
  );
}

/** Resolves to undefined where the workflow is closed or unknown. */
function askOfWorkflow<T>(client: Client, call: () => Promise<T>): Promise<T | undefined> {
  return callTemporal(client, () =>
    call().catch((error: unknown) => {
      const noNamespace = /namespace/i.test(describeError(error));
      if (error instanceof WorkflowNotFoundError || (hasCode(error, GRPC.notFound) && !noNamespace)) return undefined;
      throw error;
    }),
  );
}

/**
 * Sends a signal, and says whether a running workflow took it.
 * Temporal drops a signal whose request id it has seen, so however often one `identity` is sent, history grows once.
 */
export async function signalOnce(
  client: Client,
  { workflow_id, run_id }: WorkflowAddress,
  signal: { name: string; identity: string; args: unknown[] },
): Promise<boolean> {
  const hash = sha256(`${signal.name}/${signal.identity}`);
  const answer = await askOfWorkflow(client, () =>
    client.workflowService.signalWorkflowExecution({
      namespace: client.options.namespace,
      identity: client.options.identity,
      workflowExecution: { workflowId: workflow_id, runId: run_id },
      requestId: hash.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5'),
      signalName: signal.name,
      input: { payloads: toPayloads(defaultPayloadConverter, ...signal.args) },
    }),
  );
  return answer !== undefined;
}

export async function cancelWorkflow(client: Client, { workflow_id, run_id }: WorkflowAddress): Promise<void> {
  await askOfWorkflow(client, () => client.workflow.getHandle(workflow_id, run_id ?? undefined).cancel());
}

/** Temporal's word for the state of a run, such as RUNNING or TERMINATED; undefined if it knows no such run. */
export async function workflowState(client: Client, address: WorkflowAddress): Promise<string | undefined> {
  const handle = client.workflow.getHandle(address.workflow_id, address.run_id ?? undefined);
  return (await askOfWorkflow(client, () => handle.describe()))?.status.name;
}

export function isOpen(state: string | undefined): boolean {
  return state === 'RUNNING' || state === 'PAUSED';
}

/** Runs that were closed without their code having a say. */
export async function listForciblyClosed(client: Client, since: Date): Promise<string[]> {
  const query =
    `WorkflowType = '${RUN_TASK}' AND ExecutionStatus IN ('Terminated', 'TimedOut') ` +
    `AND CloseTime > '${since.toISOString()}'`;
  const { executions } = await callTemporal(client, () =>
    client.workflowService.listWorkflowExecutions({ namespace: client.options.namespace, query, pageSize: 1000 }),
  );
  return executions.flatMap(({ execution }) => execution?.runId ?? []);
}

/** A query tells, where listing the attributes would need an operator's rights. */
function askForSearchAttributes(client: Client): Promise<boolean> {
  return callTemporal(client, () =>
    client.workflow.count(`${AGENT_ATTRIBUTE} = '-' AND ${STATUS_ATTRIBUTE} = '-'`).then(
      () => true,
      (error: unknown) => {
        if (hasCode(error, GRPC.invalidArgument)) return false;
        throw error;
      },
    ),
  );
}

const searchAttributesOf = new WeakMap<Client, Promise<boolean>>();

/** Asks Temporal once. If it does not answer, this says no, and asks again the next time. */
export function hasSearchAttributes(client: Client): Promise<boolean> {
  const answer =
    searchAttributesOf.get(client) ??
    askForSearchAttributes(client).catch(() => {
      searchAttributesOf.delete(client);
      return false;
    });
  searchAttributesOf.set(client, answer);
  return answer;
}

export async function checkTemporal(client: Client): Promise<void> {
  await callTemporal(client, () => client.workflowService.describeNamespace({ namespace: client.options.namespace }));
}
