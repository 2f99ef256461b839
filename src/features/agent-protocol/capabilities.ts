import { ApiError } from '../../contract/api/errors.js';
import { shortBranchName } from '../../contract/api/git-refs.js';
import { needsMcpJson } from '../../contract/api/mcp-servers.js';
import { CAPABILITIES, type Capability, type CheckInRequest } from '../../contract/runner/capabilities.js';
import type { RunPlan } from '../../contract/runner/run-plan.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';

/** The known capabilities among those that a check-in lists. A newer runner may list more. */
export function capabilitiesIn(request: CheckInRequest | undefined): Capability[] {
  const listed: unknown[] = Array.isArray(request?.capabilities) ? request.capabilities : [];
  return (Object.keys(CAPABILITIES) as Capability[]).filter((name) => listed.includes(name));
}

function neededFor(spec: TaskSpec, { options, checkpoint, unparked }: RunPlan): Record<Capability, unknown> {
  const { push_branch: pushBranch, push_on: pushOn } = options.workspace ?? {};
  return {
    setup: options.setup,
    cache: options.cache,
    verify: options.verify,
    push_on: pushBranch && pushOn === 'completed',
    refs: pushBranch && pushBranch !== shortBranchName(pushBranch),
    skill_files: spec.hasSkillFiles,
    mcp_json: spec.runnerType !== 'shell' && needsMcpJson(options.mcp_servers ?? {}),
    checkpoint_2: checkpoint.has_workspace && checkpoint.workspace_format === 2,
    input_timeout: options.input_timeout_seconds,
    parking: unparked,
  };
}

/** Every release of the runner reports a rejected check-in as `config_error`, and passes this message on. */
export function requireCapabilities(spec: TaskSpec, plan: RunPlan, offered: Capability[]): void {
  const needed = neededFor(spec, plan);
  const missing = (Object.keys(needed) as Capability[]).filter((name) => needed[name] && !offered.includes(name));
  if (missing.length === 0) return;
  const remedy =
    spec.runtime === 'local'
      ? 'Upgrade the worker that launched it'
      : `Rebuild the image ${spec.image} with the runner of this Longhaul release`;
  throw new ApiError(
    'runner_too_old',
    `The runner is too old for ${missing.map((name) => CAPABILITIES[name]).join(' and ')}. ${remedy}, and submit the task again.`,
  );
}
