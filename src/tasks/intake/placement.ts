import type { Settings } from '../../config/settings.js';
import type { ParsedRequest } from '../../contract/request.js';
import type { TaskSpec } from '../../contract/task-spec.js';

interface Wishes {
  target: NonNullable<ParsedRequest['runtime_target']>;
  image: string | undefined;
  hasCommand: boolean;
  usesRunner: boolean;
}

/** Where a task runs, and in which image. What this installation cannot do is added to `faults`. */
export function choosePlacement(
  settings: Settings,
  { target, image, hasCommand, usesRunner }: Wishes,
  faults: string[],
): Pick<TaskSpec, 'runtime' | 'namespace' | 'image'> {
  const runtime = target.type ?? settings.runtime;
  if (runtime === 'local') {
    if (settings.runtime === 'k8s')
      faults.push("runtime_target.type: this installation runs pods only, and refuses 'local'");
    else if (!usesRunner && !hasCommand) {
      faults.push("agent_image: the local runtime cannot run an image; give a 'command', or use the k8s runtime");
    }
    return { runtime };
  }

  return { runtime, namespace: target.namespace ?? settings.namespaces[0], image: image ?? settings.agentImage };
}
