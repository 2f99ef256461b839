import type { AgentOptions } from '../../../contract/api/agent-options.js';
import { ApiError } from '../../../contract/api/errors.js';
import { OPTION_DEFAULTS } from '../../../contract/api/option-defaults.js';
import { HIDDEN, type ResolvedRequest } from '../../../contract/api/resolved-request.js';
import { StepError } from '../../../contract/workflow/errors.js';
import type { RetryOptions } from '../../../contract/workflow/progress.js';
import type { SealContext } from '../../../platform/config/seal-contexts.js';
import type { Pinned, TaskSpec } from '../../../platform/db/tables/task-spec.js';
import type { Deps } from '../../deps.js';
import { listAttachedInputs } from '../../files/store.js';
import { findEntries } from '../../registry/entries.js';
import { openSecret } from '../../registry/secrets.js';
import { findTaskInputs } from '../../tasks/store/inputs.js';
import { requireTask } from '../../tasks/store/reads.js';
import { redactRequest } from './redact.js';

function toRetryField(retry: RetryOptions): ResolvedRequest['retry'] {
  const duration = (ms: number): string => (ms % 1000 === 0 ? `${ms / 1000}s` : `${ms}ms`);
  return {
    maximum_attempts: retry.maximumAttempts,
    initial_interval: duration(retry.initialInterval),
    backoff_coefficient: retry.backoffCoefficient,
    maximum_interval: duration(retry.maximumInterval),
    non_retryable_error_types: retry.nonRetryableErrorTypes,
  };
}

function withDefaults({ runnerType }: TaskSpec, options: AgentOptions): AgentOptions {
  if (runnerType === undefined) return options;
  const isScript = runnerType === 'shell';
  const { workspace, verify } = options;
  return {
    output_policy: 'any',
    ...(!isScript && {
      stall_timeout_seconds: OPTION_DEFAULTS.stallTimeoutSeconds,
      auto_accept: false,
      max_auto_accepts: OPTION_DEFAULTS.maxAutoAccepts,
    }),
    ...options,
    workspace: workspace && { ...workspace, ...(workspace.push_branch && { push_on: workspace.push_on ?? 'always' }) },
    verify: verify && { ...verify, max_rounds: verify.max_rounds ?? (isScript ? 1 : OPTION_DEFAULTS.verifyRounds) },
  };
}

function versionsOf(pins: Pinned[]): Record<string, number> {
  return Object.fromEntries(pins.map(({ slug, version }) => [slug, version]));
}

/** A value that was sealed under a lost key must not keep the rest from being read. */
function tryOpen(open: () => string | undefined): string | undefined {
  try {
    return open();
  } catch (error) {
    if (error instanceof StepError) return undefined;
    throw error;
  }
}

/** The value of every secret, since a request may hold the value of one that it does not name. */
async function storedSecrets({
  db,
  keyring,
  settings,
}: Deps<'db' | 'keyring' | 'settings'>): Promise<(string | undefined)[]> {
  const entries = [...(await findEntries(db, 'secrets')).values()];
  return [settings.apiKey, ...entries.map(({ slug, body }) => tryOpen(() => openSecret(keyring, slug, body).value))];
}

/** Built from what was stored with the task, so that later changes to its agent or session do not show. */
export async function readResolvedRequest(
  deps: Deps<'db' | 'keyring' | 'settings'>,
  taskId: string,
): Promise<ResolvedRequest> {
  const { db, keyring } = deps;
  const task = await requireTask(db, taskId);
  const { task_id, spec } = task;
  const inputs = await findTaskInputs(db, task_id);
  if (!spec || !inputs)
    throw new ApiError('not_found', "The task's request was refused, so it was never resolved; see its error.");
  const { texts, program } = inputs;
  const files = await listAttachedInputs(db, task_id);
  const idsIn = (folder: string): string[] | undefined => {
    const ids = files.filter((file) => file.folder === folder).map(({ id }) => id);
    return ids.length > 0 ? ids : undefined;
  };
  const unseal = (sealed: string | null, context: SealContext): string | undefined =>
    sealed ? (tryOpen(() => keyring.open(sealed, context)) ?? HIDDEN) : undefined;
  const { force, queue } = (program.request ?? {}) as Pick<ResolvedRequest, 'force' | 'queue'>;
  const request: ResolvedRequest = {
    task_id,
    session_id: (task.resumes && task.session_id) || undefined,
    name: task.name,
    agent: task.agent ?? undefined,
    agent_version: task.agent_version ?? undefined,
    command: program.command,
    instructions: texts.instructions,
    context: texts.context,
    system_prompt: texts.systemPrompt ?? undefined,
    brief_key: spec.briefKey,
    skills: spec.skills.map(({ slug }) => slug),
    skill_versions: versionsOf(spec.skills),
    configs: spec.configs.map(({ slug }) => slug),
    config_versions: versionsOf(spec.configs),
    secrets: spec.secrets,
    dependencies: spec.services,
    input_file_ids: idsIn('task_files'),
    reference_file_ids: idsIn('reference_files'),
    ...withDefaults(spec, program.options ?? {}),
    env: program.env,
    runtime_target: { type: spec.runtime, namespace: spec.namespace },
    agent_image: spec.image,
    resources: spec.resources,
    ports: spec.ports,
    internet_access: spec.internetAccess ?? true,
    priority: task.priority,
    timeout_seconds: spec.timeoutSeconds,
    start_timeout_seconds: spec.startTimeoutSeconds,
    retry: toRetryField(spec.retry),
    retry_on_oom: spec.retryOnOom && { factor: spec.retryOnOom.factor, max_memory: spec.retryOnOom.maxMemory },
    force,
    queue,
    callback_url: spec.callbackUrl,
    callback_token: unseal(inputs.sealed_callback_token, { kind: 'callbackToken', id: task_id }),
    webhook_url: unseal(inputs.sealed_webhook_url, { kind: 'taskWebhookUrl', id: task_id }),
    metadata: task.metadata,
    tags: task.tags,
  };
  return redactRequest(request, await storedSecrets(deps));
}
