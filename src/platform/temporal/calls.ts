import {
  isGrpcServiceError,
  WorkflowExecutionAlreadyStartedError,
  WorkflowNotFoundError,
  type Client,
} from '@temporalio/client';
import { tsToMs } from '@temporalio/common';
import { encodeToPayloadsWithContext } from '@temporalio/common/lib/internal-non-workflow/codec-helpers.js';
import { AGENT_ATTRIBUTE, RUN_TASK, STATUS_ATTRIBUTE } from '../../contract/workflow/names.js';
import { describeError } from '../../lib/errors.js';
import { sha256 } from '../../lib/hashing.js';
import { withTimeout } from '../../lib/timing.js';

const DEADLINE_MS = 5000;
const GRPC = { invalidArgument: 3, notFound: 5 };
const NAMESPACE_NOT_FOUND_DETAIL = 'temporal.api.errordetails.v1.NamespaceNotFoundFailure';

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

/** Temporal answers NOT_FOUND for a missing namespace too. The type of the error's detail tells the two apart. */
function isNamespaceMissing(error: unknown): boolean {
  // The details are encoded, but name their type in plain text. The SDK exports no decoder for raw calls.
  const details = isGrpcServiceError(error) ? error.metadata.get('grpc-status-details-bin') : [];
  // A proxy may drop the details, which leaves only the message.
  if (details.length === 0) return /namespace/i.test(describeError(error));
  return details.some((detail) => detail.includes(NAMESPACE_NOT_FOUND_DETAIL));
}

/** Resolves to undefined where the workflow is closed or unknown. */
export function callWorkflow<T>(client: Client, call: () => Promise<T>): Promise<T | undefined> {
  return callTemporal(client, () =>
    call().catch((error: unknown) => {
      if (error instanceof WorkflowNotFoundError) return undefined;
      if (hasCode(error, GRPC.notFound) && !isNamespaceMissing(error)) return undefined;
      throw error;
    }),
  );
}

/**
 * Sends a signal, and returns whether a running workflow received it.
 * Temporal drops a signal whose request id it has seen, so however often one `identity` is sent, history grows once.
 */
export async function signalOnce(
  client: Client,
  { workflow_id, run_id }: WorkflowAddress,
  signal: { name: string; identity: string; args: unknown[] },
): Promise<boolean> {
  const hash = sha256(`${signal.name}/${signal.identity}`);
  const { namespace, identity, loadedDataConverter } = client.options;
  const context = { type: 'workflow', namespace, workflowId: workflow_id } as const;
  const response = await callWorkflow(client, async () =>
    client.workflowService.signalWorkflowExecution({
      namespace,
      identity,
      workflowExecution: { workflowId: workflow_id, runId: run_id },
      requestId: hash.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5'),
      signalName: signal.name,
      input: { payloads: await encodeToPayloadsWithContext(loadedDataConverter, context, signal.args) },
    }),
  );
  return response !== undefined;
}

export async function cancelWorkflow(client: Client, { workflow_id, run_id }: WorkflowAddress): Promise<void> {
  await callWorkflow(client, () => client.workflow.getHandle(workflow_id, run_id ?? undefined).cancel());
}

/** Temporal's names for the states of a run, by their numbers. */
const RUN_STATES = [
  'UNSPECIFIED',
  'RUNNING',
  'COMPLETED',
  'FAILED',
  'CANCELLED',
  'TERMINATED',
  'CONTINUED_AS_NEW',
  'TIMED_OUT',
  'PAUSED',
];

export interface RunDescription {
  state: string | undefined;
  taskQueue: string | undefined;
  wasReset: boolean;
}

/**
 * Undefined if Temporal knows no such run. Without a run id, this is the workflow's latest run.
 * The SDK's own `describe` is avoided, because it throws at a caller's memo that this process cannot decode.
 */
export async function describeRun(
  client: Client,
  { workflow_id, run_id }: WorkflowAddress,
): Promise<RunDescription | undefined> {
  const request = { namespace: client.options.namespace, execution: { workflowId: workflow_id, runId: run_id } };
  const run = await callWorkflow(client, () => client.workflowService.describeWorkflowExecution(request));
  if (!run) return undefined;
  return {
    state: RUN_STATES[run.workflowExecutionInfo?.status ?? 0],
    taskQueue: run.executionConfig?.taskQueue?.name ?? undefined,
    wasReset: Boolean(run.workflowExtendedInfo?.resetRunId),
  };
}

/** Such as RUNNING or TERMINATED; undefined if Temporal knows no such run. */
export async function workflowState(client: Client, address: WorkflowAddress): Promise<string | undefined> {
  return (await describeRun(client, address))?.state;
}

export function isOpen(state: string | undefined): boolean {
  return state === 'RUNNING' || state === 'PAUSED';
}

export interface ListedRun {
  workflow_id: string;
  run_id: string;
  state: string | undefined;
  startedAt: number;
}

/** The task runs that match a condition in Temporal's query language. The list lags behind the runs themselves. */
export async function listTaskRuns(client: Client, condition: string, pageSize = 1000): Promise<ListedRun[]> {
  const query = `WorkflowType = '${RUN_TASK}' AND ${condition}`;
  const { namespace } = client.options;
  const runs: ListedRun[] = [];
  let nextPageToken: Uint8Array | undefined;
  // Each page has a deadline of its own, so that a long list does not look like an outage.
  do {
    const request = { namespace, query, pageSize, nextPageToken };
    const page = await callTemporal(client, () => client.workflowService.listWorkflowExecutions(request));
    for (const { execution, status, startTime } of page.executions) {
      const address = { workflow_id: execution?.workflowId ?? '', run_id: execution?.runId ?? '' };
      runs.push({ ...address, state: RUN_STATES[status ?? 0], startedAt: tsToMs(startTime) });
    }
    nextPageToken = page.nextPageToken;
  } while (nextPageToken?.length);
  return runs;
}

/** The ids of task runs that were terminated or timed out, and so ran no code to record their ending. */
export async function listForciblyClosed(client: Client, since: Date, pageSize?: number): Promise<string[]> {
  const condition = `ExecutionStatus IN ('Terminated', 'TimedOut') AND CloseTime > '${since.toISOString()}'`;
  return (await listTaskRuns(client, condition, pageSize)).map(({ run_id }) => run_id);
}

/** Tries a query that uses the attributes, because listing them would need an operator's rights. */
function probeSearchAttributes(client: Client): Promise<boolean> {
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

/** Asks Temporal once for each client. If Temporal does not answer, this returns false and asks again next time. */
export function hasSearchAttributes(client: Client): Promise<boolean> {
  const answer =
    searchAttributesOf.get(client) ??
    probeSearchAttributes(client).catch(() => {
      searchAttributesOf.delete(client);
      return false;
    });
  searchAttributesOf.set(client, answer);
  return answer;
}

/** Unlike its name, a namespace's id differs from one Temporal to another. */
export async function readNamespaceId(client: Client): Promise<string> {
  const { namespace } = client.options;
  const { namespaceInfo } = await callTemporal(client, () => client.workflowService.describeNamespace({ namespace }));
  return namespaceInfo?.id ?? '';
}

export async function checkTemporal(client: Client): Promise<void> {
  await readNamespaceId(client);
}
