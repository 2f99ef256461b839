import type { ParsedRequest } from '../../contract/api/request.js';
import type { Settings } from '../../platform/config/settings.js';
import type { TaskSpec } from '../../platform/db/tables/task-spec.js';

interface Wishes {
  target: NonNullable<ParsedRequest['runtime_target']>;
  image: string | undefined;
  hasCommand: boolean;
  usesRunner: boolean;
}

/** Where a task runs, and in which image. What this installation cannot do is added to `issues`. */
export function choosePlacement(
  settings: Settings,
  { target, image, hasCommand, usesRunner }: Wishes,
  issues: string[],
): Pick<TaskSpec, 'runtime' | 'namespace' | 'image'> {
  const runtime = target.type ?? settings.runtime;
  if (runtime === 'local') {
    if (settings.runtime === 'k8s')
      issues.push("runtime_target.type: this installation runs pods only, and refuses 'local'");
    else if (!usesRunner && !hasCommand) {
      issues.push("agent_image: the local runtime cannot run an image; give a 'command', or use the k8s runtime");
    }
    return { runtime };
  }

  return { runtime, namespace: target.namespace ?? settings.namespaces[0], image: image ?? settings.agentImage };
}
