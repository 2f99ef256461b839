import { runnerFields, type AgentOptions } from '../../contract/api/agent-options.js';
import type { ParsedRequest } from '../../contract/api/request.js';
import { isRepoUrl, type Workspace, type WorkspaceFields } from '../../contract/api/workspace.js';
import { CLIS } from '../../contract/runner/agent-clis.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';
import type { Draft } from './draft.js';

type OptionFields = AgentOptions &
  Pick<ParsedRequest, 'env' | 'input_file_ids' | 'internet_access'> & { reference_file_ids?: string[] };

const NEEDS_RUNNER = [
  'workspace',
  'setup',
  'cache',
  'verify',
  'input_file_ids',
  'reference_file_ids',
  'output_policy',
  'output_names',
  'stall_timeout_seconds',
  'input_timeout_seconds',
] as const;

/** Merges by key. If both workspaces name a repository, only `push_on` is inherited. */
export function mergeWorkspaces(
  inherited: WorkspaceFields | undefined,
  given: WorkspaceFields | undefined,
): WorkspaceFields | undefined {
  if (!inherited || !given) return given ?? inherited;
  const kept = given.repo && inherited.repo ? inherited.push_on && { push_on: inherited.push_on } : inherited;
  return { ...kept, ...given };
}

/** If an agent's default workspace names no repository, it applies only to the requests that name one. */
function chooseWorkspace(
  defaults: WorkspaceFields | undefined,
  given: WorkspaceFields | undefined,
  issues: string[],
): Workspace | undefined {
  const merged = mergeWorkspaces(defaults, given);
  if (merged?.repo) return { ...merged, repo: merged.repo };
  if (given) issues.push("workspace: 'repo' is a required property");
  return undefined;
}

function workspaceIssues({ workspace }: AgentOptions, runtime: string): string[] {
  if (!workspace) return [];
  const issues: string[] = [];
  if (!isRepoUrl(workspace.repo) && runtime !== 'local')
    issues.push('workspace.repo: a pod cannot reach a path; give a URL');
  if (!workspace.repo.startsWith('/') && (workspace.worktree === false || workspace.keep))
    issues.push("workspace: 'worktree: false' and 'keep' are for a local path; a URL is cloned");
  if (workspace.worktree === false && workspace.branch)
    issues.push("workspace.branch: 'worktree: false' works on the branch that is checked out");
  return issues;
}

function chooseFields({ given, request, defaults, merged, runnerType }: Draft, issues: string[]): OptionFields {
  // A command that replaces a built-in agent has no use for that agent's runner settings.
  if (runnerType === undefined && given.command) {
    const workspace = chooseWorkspace(undefined, given.workspace, issues);
    return { ...given, internet_access: merged.internet_access, workspace };
  }
  return { ...merged, workspace: chooseWorkspace(defaults.workspace, request.workspace, issues) };
}

/** The runner's options from a request and its agent's defaults. What cannot be carried out is added to `issues`. */
export function chooseAgentOptions(draft: Draft, runtime: TaskSpec['runtime'], issues: string[]): AgentOptions {
  const { runnerType } = draft;
  const fields = chooseFields(draft, issues);
  const options: AgentOptions = Object.fromEntries(Object.entries(fields).filter(([key]) => key in runnerFields));
  const cli = CLIS[runnerType ?? ''];
  if (runnerType === undefined) {
    for (const name of NEEDS_RUNNER)
      if (fields[name] !== undefined)
        issues.push(`${name}: needs a built-in agent; this program runs without the runner`);
  }
  for (const cap of ['max_cost_usd', 'max_tokens'] as const) {
    if (options[cap] === undefined || cli?.caps.includes(cap)) continue;
    const what = cap === 'max_tokens' ? 'its tokens while it works' : 'its cost';
    issues.push(`${cap}: cannot be enforced, since ${cli?.title ?? 'this agent'} does not report ${what}`);
  }
  if (options.output_policy === 'named' && !options.output_names?.length)
    issues.push("output_names: must list at least one name when 'output_policy' is 'named'");
  if (options.cache && !options.setup) issues.push("cache: needs 'setup', since it is saved right after that command");
  if (fields.internet_access === false && runtime === 'local')
    issues.push('internet_access: the local runtime cannot isolate an agent; use the k8s runtime');
  if (runnerType !== undefined && runtime === 'local' && fields.env?.HOME !== undefined)
    issues.push("env.HOME: the runner writes the agent's settings there, and would overwrite yours");
  issues.push(...workspaceIssues(options, runtime));
  return options;
}
