import { z } from 'zod';
import * as field from './fields.js';
import { KIB, LIMITS } from './limits.js';
import { closedObject } from './validation.js';

const NAME = '[A-Za-z0-9](?:[\\w.-]{0,61}[A-Za-z0-9])?';

const metadataKey = z
  .string()
  .max(317)
  .regex(
    new RegExp(`^(?:[a-z0-9](?:[a-z0-9.-]{0,251}[a-z0-9])?/)?${NAME}$`),
    'must be a Kubernetes label or annotation key',
  );
const labels = z.record(
  metadataKey,
  z.string().regex(new RegExp(`^(?:${NAME})?$`), 'must be a Kubernetes label value'),
);

/** A part of a pod spec in Kubernetes' own format. The cluster validates it. */
const fragment = field.jsonObject(64 * KIB);

const USER_RULE = "must be a user id from 1 to 2147483647, or 'assigned'";

const shape = {
  node_selector: labels.optional(),
  tolerations: z.array(fragment).max(LIMITS.listItems).optional(),
  affinity: fragment.optional(),
  runtime_class_name: field.objectName.optional(),
  priority_class_name: field.objectName.optional(),
  image_pull_secrets: z.array(field.objectName).max(LIMITS.listItems).optional(),
  service_account: field.objectName.optional(),
  labels: labels.optional(),
  annotations: field.boundedJson(z.record(metadataKey, z.string()), 128 * KIB).optional(),
  volumes: z
    .array(
      fragment.refine((volume) => field.dnsLabel.safeParse(volume.name).success, "needs a 'name' that is a DNS label"),
    )
    .max(LIMITS.listItems)
    .optional(),
  volume_mounts: z
    .array(
      fragment.refine(
        ({ name, mountPath }) => typeof name === 'string' && typeof mountPath === 'string',
        "needs 'name' and 'mountPath'",
      ),
    )
    .max(LIMITS.listItems)
    .optional(),
  run_as_user: z
    .union(
      [
        z
          .int()
          .min(1, USER_RULE)
          .max(2 ** 31 - 1, USER_RULE),
        z.literal('assigned'),
      ],
      USER_RULE,
    )
    .optional()
    .describe('The user and group; default 1000. `assigned` leaves them to the cluster, as OpenShift requires'),
  read_only_root: z.boolean().optional(),
  scratch: z.boolean().optional().describe('Whether HOME and /tmp are empty volumes; default true'),
  default_resources: field.resources.optional(),
  max_resources: field.resources.optional(),
};

/** An operator's settings for agents' pods: `LONGHAUL_POD_SETTINGS`, and an agent definition's `pod`. */
export const podSettingsSchema = closedObject(shape);
export type PodSettings = z.output<typeof podSettingsSchema>;

// This leaves out the kinds that expose the node, a service account's token, or Secrets by another route.
const AGENT_VOLUME_KINDS = [
  'configMap',
  'secret',
  'emptyDir',
  'persistentVolumeClaim',
  'ephemeral',
  'downwardAPI',
  'image',
];

export const agentPodSettingsSchema = podSettingsSchema.refine(
  ({ volumes = [] }) =>
    volumes.every((volume) => Object.keys(volume).every((key) => key === 'name' || AGENT_VOLUME_KINDS.includes(key))),
  { path: ['volumes'], error: `an agent's volumes must be of the kinds ${AGENT_VOLUME_KINDS.join(', ')}` },
);

function lastOfEach<T>(items: T[], keyOf: (item: T) => unknown): T[] {
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}

/** Maps and lists are combined. For any other setting, `own` wins. */
export function mergePodSettings(base: PodSettings, own: PodSettings): PodSettings {
  return {
    ...base,
    ...own,
    node_selector: { ...base.node_selector, ...own.node_selector },
    labels: { ...base.labels, ...own.labels },
    annotations: { ...base.annotations, ...own.annotations },
    tolerations: [...(base.tolerations ?? []), ...(own.tolerations ?? [])],
    image_pull_secrets: [...new Set([...(base.image_pull_secrets ?? []), ...(own.image_pull_secrets ?? [])])],
    volumes: lastOfEach([...(base.volumes ?? []), ...(own.volumes ?? [])], ({ name }) => name),
    volume_mounts: lastOfEach(
      [...(base.volume_mounts ?? []), ...(own.volume_mounts ?? [])],
      ({ mountPath }) => mountPath,
    ),
  };
}
