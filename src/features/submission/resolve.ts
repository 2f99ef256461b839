import type { AgentOptions } from '../../contract/api/agent-options.js';
import { invalid } from '../../contract/api/errors.js';
import type { ParsedRequest } from '../../contract/api/request.js';
import type { Pinned, TaskProgram, TaskSpec, TaskTexts } from '../../platform/db/tables/task-spec.js';
import { requestUrlIssues } from '../../platform/http/url-rules.js';
import type { Deps } from '../deps.js';
import type { InputRef } from '../files/store.js';
import { execIssues } from '../launch-config/exec-limits.js';
import { podPolicyIssues } from '../launch-config/pod-policy.js';
import { chooseAgentOptions } from './agent-options.js';
import { buildSpec } from './build-spec.js';
import { oomRetryIssues, secretIssues } from './checks.js';
import { continuationIssues, inheritSession } from './continuation.js';
import { defaultName } from './default-name.js';
import { combinedList, draftOf, type Draft } from './draft.js';
import { hashContent, hashRequest } from './hashes.js';
import { checkTokenSecret, lookUpAgent, lookUpEntries, lookUpFiles, pin } from './lookups.js';

const DEFAULT_PRIORITY = 3;
/** The texts are stored separately, and the other fields belong to one run. */
const OMITTED_FOR_RERUN = ['instructions', 'context', 'task_id', 'callback_url', 'callback_token', 'webhook_url'];

/** A request with its agent's defaults applied, and everything that it names found. */
export interface ResolvedTask {
  request: ParsedRequest;
  name: string;
  agent: Pinned | undefined;
  priority: number;
  metadata: Record<string, unknown>;
  tags: string[];
  spec: TaskSpec;
  texts: TaskTexts;
  program: TaskProgram;
  inputs: InputRef[];
  requestHash: string;
  contentHash: string;
}

export interface RequestOptions {
  /** Longhaul made the request's `name` from a prompt or a command, so it must stay out of Temporal's history. */
  nameIsDerived?: boolean;
}

function buildProgram({ given, request, defaults, merged }: Draft, options: AgentOptions): TaskProgram {
  return {
    command: merged.command,
    env: { ...defaults.env, ...request.env },
    options,
    request: Object.fromEntries(Object.entries(given).filter(([key]) => !OMITTED_FOR_RERUN.includes(key))),
  };
}

/** Each step adds what it finds wrong to `issues`, so that one 400 error lists everything wrong with the request. */
export async function resolveTask(
  { db, settings }: Deps<'db' | 'settings'>,
  given: ParsedRequest,
  { nameIsDerived = false }: RequestOptions = {},
): Promise<ResolvedTask> {
  const { request, session } = await inheritSession(db, given);
  const agent = await lookUpAgent(db, request);
  const draft = draftOf(given, request, agent?.body ?? {});
  const { defaults, merged, runnerType } = draft;
  const { instructions = '', context = '' } = merged;

  const issues: string[] = [];
  const entries = await lookUpEntries(db, draft, issues);
  if (runnerType !== undefined && !instructions.trim() && !request.brief_key)
    issues.push("(root): 'instructions' is a required property");
  const inputs = await lookUpFiles(db, draft, issues);
  const spec = buildSpec(settings, draft, { ...entries, inputs }, issues);
  const options = chooseAgentOptions(draft, spec.runtime, issues);
  const program = buildProgram(draft, options);
  await checkTokenSecret(db, options, issues);
  const clusterSecrets = entries.secrets.flatMap(({ body }) => body.secret_key_ref?.name ?? []);
  issues.push(
    ...continuationIssues(session, runnerType, options),
    ...requestUrlIssues(settings, request),
    ...execIssues(program),
    ...podPolicyIssues(settings, spec, clusterSecrets),
    ...secretIssues(entries.secrets, spec.runtime),
    ...oomRetryIssues(spec),
  );
  if (issues.length > 0)
    throw invalid('task request', issues, session && !session.agent_type ? 'session_not_resumable' : 'invalid_request');

  const requestHash = hashRequest(given);
  const fallbackName = merged.command?.join(' ') ?? agent?.slug ?? request.agent_image ?? 'task';
  const usesModel = runnerType !== undefined && runnerType !== 'shell';
  return {
    request,
    name: request.name ?? defaultName(instructions, fallbackName),
    agent: agent && pin(agent),
    priority: merged.priority ?? DEFAULT_PRIORITY,
    metadata: { ...defaults.metadata, ...request.metadata },
    tags: combinedList(draft, 'tags'),
    spec: {
      ...spec,
      repo: options.workspace?.repo,
      model: usesModel ? options.model : undefined,
      hasGivenName: request.name !== undefined && !nameIsDerived,
    },
    texts: { instructions, context, systemPrompt: defaults.system_prompt ?? null },
    program,
    inputs,
    requestHash,
    contentHash: await hashContent(db, requestHash, { ...entries, agent, services: spec.services }),
  };
}
