import { resolve } from 'node:path';
import type { TaskRequest } from '../../contract/api/request.js';
import { isObject } from '../../lib/text.js';
import { CliError } from './cli-error.js';
import { readDocuments, readText } from './documents.js';

/** The flags of `run` and `resume` that set a field of the request. */
export interface RequestOptions {
  taskFile?: string;
  agent?: string;
  session?: string;
  name?: string;
  model?: string;
  timeout?: number;
  inputTimeout?: number;
  priority?: number;
  autoAccept?: boolean;
  force?: boolean;
  env?: Record<string, string>;
  tag?: string[];
  secret?: string[];
  skill?: string[];
  config?: string[];
  repo?: string;
  branch?: string;
  pushBranch?: string;
  setup?: string;
  verify?: string;
}

type Fields = Record<string, unknown>;

async function readTaskFile(file: string): Promise<Fields> {
  const [request, ...others] = await readDocuments(file);
  if (isObject(request) && others.length === 0) return request;
  throw new Error(`${file}: it must hold one task, as fields such as 'agent' and 'instructions'`);
}

/** An empty command, as from an unset variable, is kept for the API to reject. Leaving it out would skip the check. */
function fieldsOf(options: RequestOptions): Fields {
  const { repo } = options;
  const isUrl = /^\w+:\/\/|^[\w.-]+@[\w.-]+:/.test(repo ?? '');
  return {
    agent: options.agent || undefined,
    name: options.name,
    model: options.model || undefined,
    timeout_seconds: options.timeout,
    input_timeout_seconds: options.inputTimeout,
    priority: options.priority,
    auto_accept: options.autoAccept,
    force: options.force,
    env: options.env,
    tags: options.tag,
    secrets: options.secret,
    skills: options.skill,
    configs: options.config,
    setup: options.setup,
    verify: { command: options.verify },
    workspace: {
      repo: repo ? (isUrl ? repo : resolve(repo)) : undefined,
      branch: options.branch || undefined,
      push_branch: options.pushBranch,
    },
  };
}

/** A flag adds to a list or a map of the file, and replaces any other value. */
function merge(fromFile: unknown, fromFlags: unknown): unknown {
  if (Array.isArray(fromFlags)) return [...new Set([fromFile ?? [], fromFlags].flat())];
  if (!isObject(fromFlags)) return fromFlags ?? fromFile;
  const base = isObject(fromFile) ? fromFile : {};
  const merged = Object.entries(fromFlags)
    .map(([name, value]) => [name, merge(base[name], value)] as const)
    .filter(([, value]) => value !== undefined);
  return merged.length > 0 ? { ...base, ...Object.fromEntries(merged) } : fromFile;
}

export async function buildRequest(instructions: string | undefined, options: RequestOptions): Promise<TaskRequest> {
  const { taskFile: file, agent, session } = options;
  if (instructions === undefined && !file && !agent)
    throw new CliError('usage', 'Give the instructions, or a task file with -f.');
  if (instructions === '-' && file === '-')
    throw new CliError('usage', 'Standard input can hold the instructions or the task file, not both.');
  const base = file ? await readTaskFile(file) : session === undefined ? { agent: 'shell' } : {};
  const text = instructions === '-' ? await readText('-') : instructions;
  return merge(base, { ...fieldsOf(options), instructions: text }) as TaskRequest;
}
