// Reads a run's history as the activities that completed and the signals that arrived.
import type { Client } from '@temporalio/client';
import { tsToMs, type Payload } from '@temporalio/common';
import { decode } from '@temporalio/common/lib/internal-non-workflow/codec-helpers.js';
import { callWorkflow, type WorkflowAddress } from './calls.js';

/** The name under which the SDK records a local activity, with its type in `data` and its result in `result`. */
const LOCAL_ACTIVITY_MARKER = 'core_local_activity';

interface HistoryEntry {
  /** The activity's type, or the signal's name. */
  name: string;
  /** The activity's result, or the signal's arguments. A value that cannot be read is undefined. */
  values: unknown[];
  at: Date;
}

export interface RunHistory {
  startedAt: Date;
  entries: HistoryEntry[];
}

/** Undefined if Temporal knows no such run. */
export async function readHistory(client: Client, address: WorkflowAddress): Promise<RunHistory | undefined> {
  const { namespace, loadedDataConverter } = client.options;
  const { payloadCodecs, payloadConverter } = loadedDataConverter;
  const { workflow_id: workflowId, run_id: runId } = address;
  const history = await callWorkflow(client, () =>
    client.workflow.getHandle(workflowId, runId ?? undefined).fetchHistory(),
  );
  if (!history?.events?.length) return undefined;

  const toValue = (payload: Payload | undefined): unknown => {
    try {
      return payload && payloadConverter.fromPayload(payload);
    } catch {
      return undefined;
    }
  };
  const activityTypes = new Map<string, string | null | undefined>();
  const entries: HistoryEntry[] = [];
  for (const event of history.events) {
    const scheduled = event.activityTaskScheduledEventAttributes;
    const completed = event.activityTaskCompletedEventAttributes;
    const marker = event.markerRecordedEventAttributes;
    const signal = event.workflowExecutionSignaledEventAttributes;
    const add = async (
      name: string | null | undefined,
      payloads: Payload[] | null | undefined,
      isLocal?: boolean,
    ): Promise<void> => {
      // A codec may derive its key from the context in which a payload was encoded.
      const context = isLocal === undefined ? { type: 'workflow' as const } : { type: 'activity' as const, isLocal };
      const decoded = await decode(payloadCodecs, payloads ?? [], { ...context, namespace, workflowId });
      entries.push({ name: name ?? '', values: decoded.map(toValue), at: new Date(tsToMs(event.eventTime)) });
    };
    if (scheduled) activityTypes.set(String(event.eventId), scheduled.activityType?.name);
    if (completed) await add(activityTypes.get(String(completed.scheduledEventId)), completed.result?.payloads, false);
    if (signal) await add(signal.signalName, signal.input?.payloads);
    if (marker?.markerName === LOCAL_ACTIVITY_MARKER && !marker.failure) {
      const data = toValue(marker.details?.data?.payloads?.[0]) as { activity_type?: string } | undefined;
      await add(data?.activity_type, marker.details?.result?.payloads, true);
    }
  }
  return { startedAt: new Date(tsToMs(history.events[0]?.eventTime)), entries };
}
