import { CLIS } from '../../contract/agent-clis.js';
import { isRepoUrl, runnerFields, type AgentOptions } from '../../contract/agent-options.js';
import type { ParsedRequest } from '../../contract/request.js';
import type { TaskSpec } from '../../contract/task-spec.js';

type Merged = AgentOptions &
  Pick<ParsedRequest, 'env' | 'input_file_ids' | 'internet_access'> & { reference_file_ids?: string[] };

const NEEDS_RUNNER = [
  'workspace',
  'input_file_ids',
  'reference_file_ids',
  'output_policy',
  'output_names',
  'stall_timeout_seconds',
] as const;

function workspaceFaults({ workspace }: AgentOptions, runtime: string): string[] {
  if (!workspace) return [];
  const faults: string[] = [];
  if (!isRepoUrl(workspace.repo) && runtime !== 'local')
    faults.push('workspace.repo: a pod cannot reach a path; give a URL');
  if (!workspace.repo.startsWith('/') && (workspace.worktree === false || workspace.keep))
    faults.push("workspace: 'worktree: false' and 'keep' are for a local path; a URL is cloned");
  if (workspace.worktree === false && workspace.branch)
    faults.push("workspace.branch: 'worktree: false' works on the branch that is checked out");
  return faults;
}

/** The runner's options from a request and its agent's defaults. What cannot be carried out is added to `faults`. */
export function chooseAgentOptions(
  merged: Merged,
  { runnerType, runtime }: Pick<TaskSpec, 'runnerType' | 'runtime'>,
  faults: string[],
): AgentOptions {
  const options: AgentOptions = Object.fromEntries(Object.entries(merged).filter(([key]) => key in runnerFields));
  const cli = CLIS[runnerType ?? ''];
  if (runnerType === undefined) {
    for (const name of NEEDS_RUNNER)
      if (merged[name] !== undefined)
        faults.push(`${name}: needs a built-in agent; this program runs without the runner`);
  }
  for (const cap of ['max_cost_usd', 'max_tokens'] as const) {
    if (options[cap] === undefined || cli?.caps.includes(cap)) continue;
    const what = cap === 'max_tokens' ? 'its tokens while it works' : 'its cost';
    faults.push(`${cap}: cannot be enforced, since ${cli?.title ?? 'this agent'} does not report ${what}`);
  }
  if (options.output_policy === 'named' && !options.output_names?.length)
    faults.push("output_names: must list at least one name when 'output_policy' is 'named'");
  if (merged.internet_access === false && runtime === 'local')
    faults.push('internet_access: the local runtime cannot isolate an agent; use the k8s runtime');
  if (runnerType !== undefined && runtime === 'local' && merged.env?.HOME !== undefined)
    faults.push("env.HOME: the runner writes the agent's settings there, and would overwrite yours");
  faults.push(...workspaceFaults(options, runtime));
  return options;
}
