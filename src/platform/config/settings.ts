import { ApiError } from '../../contract/api/errors.js';
import type { PodSettings } from '../../contract/api/pod-settings.js';
import { validate } from '../../contract/api/validation.js';
import { readTracing, type TracingSettings } from '../telemetry/tracing-settings.js';
import { dataDirFrom } from './data-dir.js';
import { DEFAULT_GRACE_SECONDS, variablesSchema, type Variables } from './variables.js';

export type RuntimeType = 'local' | 'k8s';

export interface S3Settings {
  endpoint: string;
  /** The store's address for agents. A presigned URL signs its host, so it must be made for this address. */
  agentEndpoint: string;
  bucket: string;
  region: string;
  /** Absent when the process uses its own cloud identity. */
  keys?: { accessKey: string; secretKey: string };
}

export type CodecSettings = { module: string } | { endpoint: string; authorization: string | undefined };

export interface Settings {
  /** Present only under `longhaul dev`, which may use the provider keys and history of the person who started it. */
  embedded?: { watchHistory: boolean; restoredAt?: Date };
  dataDir: string;
  host: string;
  port: number;
  agentUrl: string;
  /** The address at which people reach the API. */
  publicUrl: string | undefined;
  allowedHosts: string[];
  apiKey: string | undefined;
  secretKey: string;
  oldSecretKeys: string[];
  metricsPort: number | undefined;
  callbackSigningKey: string | undefined;
  callbackRateLimit: number;
  trustedProxies: string[];
  runtime: RuntimeType;
  /** Empty when this installation launches no pods. */
  namespaces: string[];
  agentImage: string | undefined;
  /** A proxy's URL, or `none`. */
  agentProxy: string | undefined;
  allowedImages: string[] | undefined;
  allowedSecrets: string[] | undefined;
  pod: PodSettings;
  ownerRole: string | undefined;
  kubeconfig: string | undefined;
  maxConcurrent: number | undefined;
  maxQueued: number | undefined;
  podsPerSecond: number;
  stopGraceSeconds: number;
  graceSeconds: { unschedulable: number; other: number };
  reconcileSeconds: number;
  retentionMs: number | undefined;
  logLimitBytes: number;
  fileLimitBytes: number;
  cacheLimitBytes: number;
  checkpointSeconds: number;
  /** 0 if no task is parked. */
  parkAfterSeconds: number;
  summaryAgent: string | undefined;
  chatTurns: number;
  chatOnHangUp: 'cancel' | 'keep';
  maxWakeChain: number;
  webhookDelayPercent: number;
  logLevel: string;
  /** Absent while tracing is off. */
  tracing: TracingSettings | undefined;
  temporalUiUrl: string | undefined;
  temporalUiWrites: boolean;
  taskQueue: string;
  codec: CodecSettings | undefined;
  databaseUrl: string | undefined;
  databaseListenUrl: string | undefined;
  s3: S3Settings | undefined;
}

function readVariables(env: NodeJS.ProcessEnv): Variables {
  // Values are trimmed, because a file saved on Windows or an `echo` into a Secret leaves a line ending in them.
  const given = Object.entries(env).flatMap(([name, value]) => (value?.trim() ? [[name, value.trim()]] : []));
  try {
    return validate(variablesSchema, Object.fromEntries(given), 'settings');
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    throw new Error(`Invalid settings: ${error.details.validationErrors?.join('; ')}`, { cause: error });
  }
}

function readS3(variables: Variables): S3Settings | undefined {
  const {
    LONGHAUL_S3_ENDPOINT: endpoint,
    LONGHAUL_S3_ACCESS_KEY: accessKey,
    LONGHAUL_S3_SECRET_KEY: secretKey,
  } = variables;
  if (!endpoint) {
    if (accessKey || secretKey) throw new Error('S3 keys are set without LONGHAUL_S3_ENDPOINT; set it, or unset them.');
    return undefined;
  }
  const keys = accessKey && secretKey ? { accessKey, secretKey } : undefined;
  if (variables.LONGHAUL_S3_CREDENTIALS === 'iam' ? accessKey || secretKey : !keys) {
    throw new Error(
      'LONGHAUL_S3_ENDPOINT needs LONGHAUL_S3_ACCESS_KEY and LONGHAUL_S3_SECRET_KEY, or else LONGHAUL_S3_CREDENTIALS=iam without them.',
    );
  }
  const agentEndpoint = variables.LONGHAUL_S3_AGENT_ENDPOINT ?? endpoint;
  if ([endpoint, agentEndpoint].some((url) => new URL(url).pathname !== '/')) {
    throw new Error('An S3 endpoint must have no path; put the bucket in LONGHAUL_S3_BUCKET.');
  }
  const { LONGHAUL_S3_BUCKET: bucket, LONGHAUL_S3_REGION: region } = variables;
  return { endpoint, agentEndpoint, bucket, region, keys };
}

function readCodec(variables: Variables): CodecSettings | undefined {
  const { LONGHAUL_CODEC_MODULE: module, TEMPORAL_CODEC_ENDPOINT: endpoint } = variables;
  if (module && endpoint) throw new Error('Set LONGHAUL_CODEC_MODULE or TEMPORAL_CODEC_ENDPOINT, not both.');
  if (module) return { module };
  return endpoint ? { endpoint, authorization: variables.TEMPORAL_CODEC_AUTH } : undefined;
}

/** The URL at which a process on the same machine reaches the API. */
export function localUrl(host: string, port: number): string {
  const reachable = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  return `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${port}`;
}

/** Applies the defaults. Throws on an invalid or conflicting setting, so that a process fails at start-up. */
export function readSettings(env: NodeJS.ProcessEnv): Settings {
  const variables = readVariables(env);
  const { LONGHAUL_HOST: host, LONGHAUL_PORT: port, LONGHAUL_RUNTIME: runtime } = variables;
  const secretKey = variables.LONGHAUL_SECRET_KEY;
  if (!secretKey) {
    throw new Error('Set LONGHAUL_SECRET_KEY, the same for every process; `openssl rand -hex 32` makes a good one.');
  }
  const listed = variables.LONGHAUL_K8S_NAMESPACES ?? [];
  const namespaces = runtime === 'k8s' && listed.length === 0 ? ['default'] : [...new Set(listed)];
  const troubleGrace = variables.LONGHAUL_TROUBLE_GRACE_SECONDS;
  return {
    dataDir: dataDirFrom(env),
    host,
    port,
    agentUrl: variables.LONGHAUL_AGENT_URL ?? localUrl(host, port),
    publicUrl: variables.LONGHAUL_PUBLIC_URL,
    allowedHosts: variables.LONGHAUL_ALLOWED_HOSTS,
    apiKey: variables.LONGHAUL_API_KEY,
    secretKey,
    oldSecretKeys: variables.LONGHAUL_OLD_SECRET_KEYS,
    metricsPort: variables.LONGHAUL_METRICS_PORT,
    callbackSigningKey: variables.CALLBACK_SIGNING_KEY,
    callbackRateLimit: variables.LONGHAUL_CALLBACK_RATE_LIMIT,
    trustedProxies: variables.LONGHAUL_TRUSTED_PROXIES,
    runtime,
    namespaces,
    agentImage: variables.LONGHAUL_AGENT_IMAGE,
    agentProxy: variables.LONGHAUL_AGENT_PROXY,
    allowedImages: variables.LONGHAUL_ALLOWED_IMAGES,
    allowedSecrets: variables.LONGHAUL_ALLOWED_SECRETS?.filter((name) => name !== 'none'),
    pod: variables.LONGHAUL_POD_SETTINGS,
    ownerRole: variables.LONGHAUL_K8S_OWNER_ROLE,
    kubeconfig: variables.KUBECONFIG,
    maxConcurrent: variables.LONGHAUL_MAX_CONCURRENT,
    maxQueued: variables.LONGHAUL_MAX_QUEUED,
    podsPerSecond: variables.LONGHAUL_PODS_PER_SECOND,
    stopGraceSeconds: variables.LONGHAUL_STOP_GRACE_SECONDS,
    graceSeconds: {
      other: troubleGrace ?? DEFAULT_GRACE_SECONDS.other,
      unschedulable:
        variables.LONGHAUL_UNSCHEDULABLE_GRACE_SECONDS ?? troubleGrace ?? DEFAULT_GRACE_SECONDS.unschedulable,
    },
    reconcileSeconds: variables.LONGHAUL_SWEEP_SECONDS,
    retentionMs: variables.LONGHAUL_RETENTION,
    logLimitBytes: variables.LONGHAUL_LOG_LIMIT_BYTES,
    fileLimitBytes: variables.LONGHAUL_FILE_LIMIT_BYTES,
    cacheLimitBytes: variables.LONGHAUL_CACHE_LIMIT_BYTES,
    checkpointSeconds: variables.LONGHAUL_CHECKPOINT_SECONDS,
    parkAfterSeconds: variables.LONGHAUL_PARK_AFTER_SECONDS,
    summaryAgent: variables.LONGHAUL_SUMMARY_AGENT,
    chatTurns: variables.LONGHAUL_CHAT_TURNS,
    chatOnHangUp: variables.LONGHAUL_CHAT_ON_HANG_UP,
    maxWakeChain: variables.LONGHAUL_MAX_WAKE_CHAIN,
    webhookDelayPercent: variables.LONGHAUL_WEBHOOK_DELAY_PERCENT,
    logLevel: variables.LONGHAUL_LOG_LEVEL,
    tracing: readTracing(env).tracing,
    temporalUiUrl: variables.LONGHAUL_TEMPORAL_UI_URL,
    temporalUiWrites: variables.LONGHAUL_TEMPORAL_UI_WRITES === 'true',
    taskQueue: variables.LONGHAUL_TASK_QUEUE,
    codec: readCodec(variables),
    databaseUrl: variables.DATABASE_URL,
    databaseListenUrl: variables.LONGHAUL_DATABASE_LISTEN_URL,
    s3: readS3(variables),
  };
}
