import type { V1ContainerStateWaiting, V1Pod } from '@kubernetes/client-node';
import type { Reason } from '../../../contract/api/statuses.js';

const REASONS_BY_WAITING_STATE: Record<string, Reason> = {
  ErrImagePull: 'image_unavailable',
  ImagePullBackOff: 'image_unavailable',
  ImageInspectError: 'image_unavailable',
  RegistryUnavailable: 'image_unavailable',
  SignatureValidationFailed: 'image_unavailable',
  InvalidImageName: 'image_unavailable',
  ErrImageNeverPull: 'image_unavailable',
  CreateContainerConfigError: 'config_error',
  CreateContainerError: 'launch_failed',
  RunContainerError: 'launch_failed',
};

/**
 * Errors of a busy node or registry. The kubelet tries again, and shows the error until that try has ended, however
 * well it goes. It gives no code for them. Each phrase has a space, so no image's name can match.
 */
const TRANSIENT_ERRORS = new RegExp(
  [
    'pull QPS exceeded|too many requests|toomanyrequests: |rate exceeded',
    'internal server error|bad gateway|service unavailable|gateway time-?out',
    'i/o timeout|handshake timeout|deadline exceeded|context canceled|connection reset|unexpected EOF',
    'failed to sync \\w+ cache|failed to reserve container name',
  ].join('|'),
  'i',
);

/** Before Kubernetes 1.32, a back-off does not say which error it follows. */
const BACK_OFF_WITHOUT_CAUSE = /^Back-off pulling image "[^"]*"$/;

const MAX_PODS = 5000;

export function isErrorState({ reason = '' }: V1ContainerStateWaiting): boolean {
  return Object.hasOwn(REASONS_BY_WAITING_STATE, reason);
}

/** The reason to end with if this state lasts. There is none while the start may be going well. */
export function troubleOf({ reason = '', message = '' }: V1ContainerStateWaiting): Reason | undefined {
  if (TRANSIENT_ERRORS.test(message) || BACK_OFF_WITHOUT_CAUSE.test(message)) return undefined;
  return REASONS_BY_WAITING_STATE[reason];
}

/** Remembers why each pull last failed. After a restart, the kubelet's next failed try shows it again. */
export class PullErrors {
  private readonly causes = new Map<string, string>();

  /** Completes the message of a back-off in this pod as Kubernetes 1.32 does. */
  addCause(pod: V1Pod): V1Pod {
    const { initContainerStatuses = [], containerStatuses = [] } = pod.status ?? {};
    for (const { name, state } of [...initContainerStatuses, ...containerStatuses]) {
      const waiting = state?.waiting;
      if (!waiting?.message) continue;
      const key = `${pod.metadata?.uid}/${name}`;
      if (waiting.reason !== 'ImagePullBackOff') this.remember(key, `${waiting.reason}: ${waiting.message}`);
      else if (BACK_OFF_WITHOUT_CAUSE.test(waiting.message) && this.causes.has(key))
        waiting.message += `: ${this.causes.get(key)}`;
    }
    return pod;
  }

  private remember(key: string, cause: string): void {
    this.causes.set(key, cause);
    const [oldest] = this.causes.keys();
    if (oldest && this.causes.size > MAX_PODS) this.causes.delete(oldest);
  }
}
