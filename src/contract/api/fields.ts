import { z } from 'zod';
import { stringifyExact } from '../../lib/exact-json.js';
import { parseDuration, parseQuantity } from '../../lib/quantities.js';
import { byteLength, isContainer, isObject, isStorable } from '../../lib/text.js';
import { KIB, LIMITS, MIB } from './limits.js';
import { maxBytes, maxKeys, sizeLimit } from './sizes.js';
import { SLUG, SLUG_RULE } from './slugs.js';
import { closedObject } from './validation.js';

export const label = (maxLength: number): z.ZodString =>
  z.string().min(1).max(maxLength).refine(isStorable, 'must not hold NUL or broken Unicode');

export const slug = z.string().regex(SLUG, SLUG_RULE);

export const slugs = z.array(slug).max(LIMITS.listItems);

export const dnsLabel = z
  .string()
  .regex(/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/, 'must be at most 63 lower-case letters, digits and inner hyphens');

export const objectName = z
  .string()
  .max(253)
  .regex(
    /^[a-z0-9]([a-z0-9-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*$/,
    "must be a Kubernetes name: lower-case letters, digits, '-' and '.'",
  );

function isShallow(value: unknown, depth: number): boolean {
  if (!isContainer(value)) return true;
  return depth > 0 && Object.values(value).every((item) => isShallow(item, depth - 1));
}

export function boundedJson<T>(schema: z.ZodType<T>, bytes: number): z.ZodType<T, T> {
  return schema.check(
    sizeLimit((value) => isShallow(value, LIMITS.jsonDepth), `must nest at most ${LIMITS.jsonDepth} levels deep`),
    sizeLimit(
      (value) => byteLength(stringifyExact(value) ?? '') <= bytes,
      `must be at most ${bytes / KIB} KiB as JSON`,
    ),
  ) as z.ZodType<T, T>;
}

/** Any JSON object. Parsing returns the given object itself, not a copy. */
export const jsonObject = (bytes: number): z.ZodType<Record<string, unknown>, Record<string, unknown>> =>
  boundedJson(
    z
      .unknown()
      .refine(isObject, { error: 'must be an object', abort: true })
      .meta({ type: 'object', additionalProperties: true }) as z.ZodType<Record<string, unknown>>,
    bytes,
  );

export const execString = z
  .string({ error: (issue) => (issue.input === undefined ? undefined : 'must be a string; put quotes around it') })
  .check(maxBytes(LIMITS.execStringBytes, 'must be under 128 KiB, the limit of Linux'))
  .refine(isStorable, 'must not hold NUL or broken Unicode');

const RESERVED_VARIABLES =
  /^(CALLBACK_(URL|TOKEN)|LONGHAUL_(URL|BRIEF|RUNNER|CALLBACK_KEY|ATTEMPT|GIT_TOKEN|WORKTREE|WARM_POD|VERDICT_FILE|REPORT_FILE|OWN_CGROUP))$/;

export const envName = z
  .string()
  .regex(/^[A-Za-z_]\w{0,252}$/, "a variable's name must be letters, digits and '_', and not start with a digit")
  .refine((name) => !RESERVED_VARIABLES.test(name) && name !== '__proto__', 'is set by Longhaul and cannot be given');

export const env = z.record(envName, execString).check(maxKeys(1000, 'must have at most 1000 variables'));

export const command = z
  .array(execString, 'must be a list such as ["sh", "-c", "echo hi"]')
  .min(1)
  .max(1000)
  .refine((args) => args[0] !== '', 'must start with a program');

const NAME_PART = '[a-z0-9]+(?:(?:[._]|__|-+)[a-z0-9]+)*';
const IMAGE = new RegExp(
  `^(?:[A-Za-z0-9][A-Za-z0-9.-]*(?::\\d+)?/)?${NAME_PART}(?:/${NAME_PART})*(?::\\w[\\w.-]{0,127})?(?:@sha256:[a-f0-9]{64})?$`,
);

export const image = z
  .string()
  .max(400)
  .regex(IMAGE, 'must be an image reference such as registry.example/team/agent:1.0');

export const httpUrl = label(2000).refine((text) => {
  const url = URL.parse(text);
  return url !== null && /^https?:$/.test(url.protocol) && !url.username && !url.password;
}, 'must be an http or https URL without a user name or password');

function quantity(min: number, max: number, rule: string): z.ZodType<string, string | number> {
  return z
    .union([z.string(), z.number()], rule)
    .refine((value) => {
      const amount = parseQuantity(value);
      return amount !== undefined && amount >= min && amount <= max;
    }, rule)
    .transform(String)
    .pipe(z.string());
}

const cpu = quantity(0.001, 10_000, 'must be a Kubernetes quantity from 1m to 10000, such as "500m" or "2"');
// Container runtimes cannot start a container with less than 6 MiB.
export const memory = quantity(6 * MIB, 2 ** 46, 'must be a Kubernetes quantity from 6Mi to 64Ti, such as "512Mi"');
const disk = quantity(MIB, 2 ** 46, 'must be a Kubernetes quantity from 1Mi to 64Ti, such as "5Gi"');
export const resources = closedObject({
  cpu: cpu.optional(),
  memory: memory.optional(),
  'ephemeral-storage': disk.optional(),
});
export type Resources = z.output<typeof resources>;

const DURATION_RULE = 'must be a duration from 1ms to 30d, such as "500ms", "10s" or "1m30s"';
const duration = z.union([z.string(), z.number()], DURATION_RULE).refine((value) => {
  const milliseconds = parseDuration(value);
  return milliseconds !== undefined && milliseconds >= 1 && milliseconds <= LIMITS.timeoutSeconds * 1000;
}, DURATION_RULE);

export const retry = closedObject({
  maximum_attempts: z.int().min(0).max(1000).optional().describe('0 means no limit, as in Temporal'),
  initial_interval: duration.optional(),
  backoff_coefficient: z.number().min(1).max(100).optional(),
  maximum_interval: duration.optional(),
  non_retryable_error_types: z.array(label(100)).max(LIMITS.listItems).optional(),
});

export const ports = z
  .array(
    closedObject({
      container_port: z.int().min(1).max(65_535),
      protocol: z
        .string()
        .regex(/^(tcp|udp|sctp)$/i, 'must be TCP, UDP or SCTP')
        .toUpperCase()
        .default('TCP'),
    }),
  )
  .max(LIMITS.listItems);

export const seconds = z.int().min(1).max(LIMITS.timeoutSeconds);

/** A duration, parsed to milliseconds. */
export const retention = z
  .string()
  .refine(
    (text) => (parseDuration(text) ?? 0) >= 1000,
    'must be a duration of at least a second, such as "30d" or "12h"',
  )
  .transform((text) => parseDuration(text) ?? 0);
