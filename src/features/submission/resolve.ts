import { invalid } from '../../contract/api/errors.js';
import { envName } from '../../contract/api/fields.js';
import type { RegistryBody } from '../../contract/api/registry.js';
import type { ParsedRequest } from '../../contract/api/request.js';
import { hasFiles } from '../../contract/api/skill-files.js';
import { sha256 } from '../../lib/hashing.js';
import { parseQuantity } from '../../lib/quantities.js';
import { canonicalJson, storable, truncate } from '../../lib/text.js';
import type { Pinned, TaskProgram, TaskSpec, TaskTexts } from '../../platform/db/tables/task-spec.js';
import { requestUrlIssues } from '../../platform/http/url-rules.js';
import { lookUpInputs, type InputRef } from '../files/inputs.js';
import { execIssues } from '../launch-config/exec-limits.js';
import { podPolicyIssues, withDefaultResources } from '../launch-config/pod-policy.js';
import { findEntries, type Entry } from '../registry/entries.js';
import { variableFor } from '../registry/secrets.js';
import type { Services } from '../services.js';
import { chooseAgentOptions, chooseWorkspace } from './agent-options.js';
import { continuationIssues, inheritSession } from './continuation.js';
import { lookUp, lookUpAgent } from './lookups.js';
import { choosePlacement } from './placement.js';
import { isDefaultRetry, retryOptionsFor } from './retry-options.js';

const NOT_RUN_AGAIN = ['instructions', 'context', 'task_id', 'callback_url', 'callback_token', 'webhook_url'];

/** A request with its agent's defaults applied and every name found. */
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
  /** Covers the versions that the request resolves to as well. */
  contentHash: string;
}

function pin({ slug, version }: Pinned): Pinned {
  return { slug, version };
}

function defaultName(instructions: string, fallback: string): string {
  const line = instructions
    .slice(0, 2000)
    .split('\n')
    .find((text) => text.trim() && !text.startsWith('#!'));
  return truncate(
    storable(
      (line ?? fallback)
        .slice(0, 2000)
        .replace(/[\s\p{Cc}]+/gu, ' ')
        .trim(),
    ),
    80,
  );
}

function checkSecrets(secrets: Entry<'secrets'>[], runtime: string, issues: string[]): void {
  const taken = new Map<string, string>();
  for (const { slug, body } of secrets) {
    const variable = variableFor(slug);
    const other = taken.get(variable);
    if (other) issues.push(`secrets: '${other}' and '${slug}' would both become ${variable}`);
    taken.set(variable, slug);
    if (!envName.safeParse(variable).success)
      issues.push(`secrets: '${slug}' would become ${variable}, a variable that cannot be set`);
    if (body.secret_key_ref && runtime === 'local') {
      issues.push(`secrets: '${slug}' is held by a cluster, which the local runtime cannot read`);
    }
  }
}

function checkOomRetry({ retryOnOom, resources }: TaskSpec, issues: string[]): void {
  if (!retryOnOom) return;
  if (!resources.memory) issues.push("retry_on_oom: needs 'resources.memory' to start from");
  else if ((parseQuantity(retryOnOom.maxMemory) ?? 0) < (parseQuantity(resources.memory) ?? 0)) {
    issues.push("retry_on_oom.max_memory: must be at least 'resources.memory'");
  }
}

/** Throws a 400 refusal that lists everything wrong with the request. */
export async function resolveTask({ db, settings }: Services, given: ParsedRequest): Promise<ResolvedTask> {
  const { request, session } = await inheritSession(db, given);
  const agent = await lookUpAgent(db, request);
  const defaults: RegistryBody<'agents'> = agent?.body ?? {};
  const merged = { ...defaults, ...request };
  const added = (field: 'skills' | 'configs' | 'secrets' | 'tags'): { field: string; slugs: string[] } => ({
    field,
    slugs: [...(defaults[field] ?? []), ...(request[field] ?? [])],
  });
  const issues: string[] = [];
  const skills = await lookUp(db, 'skills', added('skills'), issues);
  const configs = await lookUp(db, 'configs', added('configs'), issues);
  const secrets = await lookUp(db, 'secrets', added('secrets'), issues);
  const [tier] = await lookUp(db, 'tiers', { field: 'agent', slugs: [defaults.tier ?? 'basic'] }, issues);

  const { command, instructions = '', context = '', retry_on_oom: oom } = merged;
  const type = command ? 'custom' : (defaults.type ?? 'custom');
  const usesRunner = type !== 'custom';

  if (usesRunner && !instructions.trim() && !request.brief_key)
    issues.push("(root): 'instructions' is a required property");

  const inputs = [
    ...(await lookUpInputs(db, { field: 'input_file_ids', folder: 'task_files', ids: request.input_file_ids }, issues)),
    ...(await lookUpInputs(
      db,
      { field: 'reference_file_ids', folder: 'reference_files', ids: usesRunner ? defaults.reference_file_ids : [] },
      issues,
    )),
  ];
  const target = { ...defaults.runtime_target, ...request.runtime_target };
  const image = request.agent_image ?? defaults.image;
  const spec: TaskSpec = {
    runnerType: usesRunner ? type : undefined,
    ...choosePlacement(settings, { target, image, hasCommand: command !== undefined, usesRunner }, issues),
    resources: withDefaultResources(settings, defaults.pod, { ...defaults.resources, ...request.resources }),
    pod: defaults.pod,
    ports: [...(merged.ports ?? []), ...(tier?.body.ports ?? [])],
    skills: skills.map(pin),
    configs: configs.map(pin),
    secrets: secrets.map(({ slug }) => slug),
    services: [...new Set([...(tier?.body.services ?? []), ...(defaults.dependencies ?? [])])],
    timeoutSeconds: merged.timeout_seconds ?? 3600,
    startTimeoutSeconds: merged.start_timeout_seconds ?? 300,
    retry: retryOptionsFor({ ...defaults.retry, ...request.retry }, issues),
    hasDefaultRetry: isDefaultRetry({ ...defaults.retry, ...request.retry }),
    retryOnOom: oom && { factor: oom.factor, maxMemory: oom.max_memory },
    briefKey: request.brief_key,
    callbackUrl: request.callback_url,
    hasWebhook: request.webhook_url !== undefined,
    hasInputs: inputs.length > 0,
    internetAccess: merged.internet_access,
  };
  // A controller's own brief is used as it is, without the registry's skills.
  if (!request.brief_key && skills.some(({ body }) => hasFiles(body))) spec.hasSkillFiles = true;
  spec.hasWarmPool = usesRunner && spec.runtime === 'k8s' && Boolean(defaults.warm_pool?.size);
  // A command that replaces a built-in agent has no use for that agent's runner settings.
  const options = chooseAgentOptions(
    usesRunner || !given.command
      ? { ...merged, workspace: chooseWorkspace(defaults.workspace, request.workspace, issues) }
      : {
          ...given,
          internet_access: merged.internet_access,
          workspace: chooseWorkspace(undefined, given.workspace, issues),
        },
    spec,
    issues,
  );
  spec.repo = options.workspace?.repo;
  spec.model = usesRunner && type !== 'shell' ? options.model : undefined;
  const program = {
    command,
    env: { ...defaults.env, ...request.env },
    options,
    request: Object.fromEntries(Object.entries(given).filter(([key]) => !NOT_RUN_AGAIN.includes(key))),
  };
  await lookUp(
    db,
    'secrets',
    { field: 'workspace.token_secret', slugs: [options.workspace?.token_secret ?? []].flat() },
    issues,
  );
  issues.push(...continuationIssues(session, spec.runnerType, options));
  const clusterSecrets = secrets.flatMap(({ body }) => body.secret_key_ref?.name ?? []);
  issues.push(
    ...requestUrlIssues(settings, request),
    ...execIssues(program),
    ...podPolicyIssues(settings, spec, clusterSecrets),
  );
  checkSecrets(secrets, spec.runtime, issues);
  checkOomRetry(spec, issues);
  if (issues.length > 0)
    throw invalid('task request', issues, session && !session.agent_type ? 'session_not_resumable' : 'invalid_request');

  const services = await findEntries(db, 'services', spec.services);
  const versions = [agent ? [agent] : [], tier ? [tier] : [], skills, configs, secrets].map((entries) =>
    entries.map(pin),
  );
  const requestHash = sha256(canonicalJson({ ...given, force: undefined, queue: undefined }));
  return {
    request,
    name: request.name ?? defaultName(instructions, command?.join(' ') ?? agent?.slug ?? image ?? 'task'),
    agent: agent && pin(agent),
    priority: merged.priority ?? 3,
    metadata: { ...defaults.metadata, ...request.metadata },
    tags: [...new Set(added('tags').slugs)],
    spec,
    texts: { instructions, context, systemPrompt: defaults.system_prompt ?? null },
    program,
    inputs,
    requestHash,
    contentHash: sha256(
      canonicalJson([requestHash, versions, spec.services.map((slug) => services.get(slug)?.version)]),
    ),
  };
}
