import { ApiError, invalid } from '../../contract/api/errors.js';
import { parseTaskRequest } from '../../contract/api/request.js';
import type { TriggerRequest } from '../../contract/api/triggers.js';
import { CHECK_TAG } from '../../contract/workflow/trigger-names.js';
import { parseExact, stringifyExact } from '../../lib/exact-json.js';
import { truncate } from '../../lib/text.js';
import type { Keyring } from '../../platform/config/keyring.js';
import type { SessionRow } from '../../platform/db/tables/sessions.js';
import type { TriggerRow } from '../../platform/db/tables/triggers.js';
import type { Deps } from '../deps.js';
import { resolveTask } from '../submission/resolve.js';

type Fields = Record<string, unknown>;

/** The task requests that a trigger may submit, without their ids. Frozen: stored in `sealed_requests`. */
export interface TriggerRequests {
  /** Carries the prompt. */
  first: Fields;
  /** Carries the prompt to a new session instead, if the named one cannot be continued. */
  fallback?: Fields;
  /** Runs the command. */
  check?: Fields;
  /** The request that made these, for a trigger that `longhaul export` writes. */
  definition?: TriggerRequest;
}

/** The task that arranges a wake-up. The wake-up inherits its restrictions. */
export interface CallingTask {
  /** The settings in which the task's request differs from its session's. */
  settings: Fields;
  timeoutSeconds: number;
}

/** A command gets these settings of its agent, so that it can reach what the agent can, and no more. */
const CHECK_SETTINGS = ['agent', 'agent_image', 'runtime_target', 'resources', 'env', 'secrets', 'internet_access'];

export function sealRequests(keyring: Keyring, triggerId: string, requests: TriggerRequests): string {
  return keyring.seal(stringifyExact(requests), { kind: 'triggerRequests', id: triggerId });
}

export function openRequests(
  keyring: Keyring,
  { trigger_id, sealed_requests }: Pick<TriggerRow, 'trigger_id' | 'sealed_requests'>,
): TriggerRequests {
  return parseExact(keyring.open(sealed_requests, { kind: 'triggerRequests', id: trigger_id })) as TriggerRequests;
}

function withoutNullish(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined && value !== null));
}

function scheduledRequest({ prompt, name, fallback }: TriggerRequest, task: Fields): Fields {
  const issues = ['task_id', 'queue']
    .filter((key) => key in task)
    .map((key) => `task.${key}: cannot be given in a schedule or a reusable trigger`);
  if (prompt && (task.instructions ?? prompt) !== prompt)
    issues.push("prompt: cannot be given with 'task.instructions'");
  if (task.session_id && fallback === 'new_chat')
    issues.push("fallback: needs 'prompt' and 'session_id' instead of a 'task'");
  if (issues.length > 0) throw invalid('trigger', issues);
  return { ...withoutNullish({ instructions: prompt, name }), ...withoutNullish(task) };
}

function checkRequest(command: string, settings: Fields): Fields {
  return {
    ...Object.fromEntries(Object.entries(settings).filter(([key]) => CHECK_SETTINGS.includes(key))),
    command: ['sh', '-c', command],
    name: `Check: ${truncate(command.replace(/\s+/g, ' ').trim(), 70)}`,
    tags: [CHECK_TAG],
  };
}

/** The session's settings are copied now, since it may be gone when the trigger fires. */
export function requestsFor(
  request: TriggerRequest,
  session: SessionRow | undefined,
  caller?: CallingTask,
): TriggerRequests {
  const { prompt: instructions, session_id, agent, model, workspace, name, command, task } = request;
  if (task) return { first: scheduledRequest(request, task) };
  if (!session && !agent) {
    throw invalid('trigger', [
      session_id
        ? `session_id: there is no session '${session_id}', and no 'agent' for a new one`
        : "(root): 'agent' is a required property, unless 'session_id' is given",
    ]);
  }
  const sessionSettings = session && withoutNullish({ agent: session.agent, ...session.settings, ...caller?.settings });
  if (sessionSettings && caller?.settings.env)
    sessionSettings.env = { ...(session?.settings.env as Fields), ...(caller.settings.env as Fields) };
  const inherited = agent === undefined || agent === sessionSettings?.agent ? sessionSettings : undefined;
  const inNewSession = { ...inherited, ...withoutNullish({ agent, model, workspace, name, instructions }) };
  return {
    first: session_id
      ? { ...caller?.settings, ...withoutNullish({ session_id, model, name, instructions }) }
      : inNewSession,
    fallback: session_id && request.fallback !== 'none' ? inNewSession : undefined,
    check: command ? { ...checkRequest(command, inNewSession), timeout_seconds: caller?.timeoutSeconds } : undefined,
  };
}

/** Rejects at once a request that would otherwise fail only when the trigger fires. */
export async function validateRequests(
  deps: Deps<'db' | 'settings'>,
  requests: TriggerRequests,
  request: TriggerRequest,
): Promise<void> {
  let takesFiles: boolean;
  // Whether the named session can be continued is decided when the trigger fires.
  const first = request.session_id ? requests.fallback : requests.first;
  try {
    const task = first && (await resolveTask(deps, parseTaskRequest(first)));
    if (requests.check) await resolveTask(deps, parseTaskRequest(requests.check));
    takesFiles = !task || task.spec.runnerType !== undefined;
  } catch (error) {
    const issues = error instanceof ApiError && error.details.validationErrors;
    if (!issues) throw error;
    throw invalid('trigger', request.task ? issues.map((issue) => `task.${issue}`.replace('.(root)', '')) : issues);
  }
  if (request.pass_body && !takesFiles)
    throw invalid('trigger', ['pass_body: needs an agent that takes input files, such as shell or claude']);
}
