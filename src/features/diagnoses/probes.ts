// A probe is the runner, started as for a task, which only tries its way back to the API and to the object store.
import type { Check } from '../../contract/api/diagnoses.js';
import {
  PROBE_RESULT_PREFIX,
  PROBE_VARIABLE,
  type ProbeErrors,
  type ProbeOrder,
} from '../../contract/runner/network-probe.js';
import { describeError } from '../../lib/errors.js';
import { truncate } from '../../lib/text.js';
import type { Settings } from '../../platform/config/settings.js';
import { PROBE_TIMEOUT_SECONDS, QuotaExceeded, type Probe, type Runtime } from '../../platform/runtimes/runtime.js';
import type { Deps } from '../deps.js';
import { withDefaultResources } from '../launch-config/pod-policy.js';
import { sharedKeyOf } from './objects.js';
import { runCheck } from './run-check.js';
import type { Assignment } from './store.js';

/** A probe's own time limit, and then some for reading its log and removing it. */
export const PROBES_TIMEOUT_SECONDS = PROBE_TIMEOUT_SECONDS + 30;
/** Some networks let a new pod's traffic through until they have applied its policies. */
const POLICY_DELAY_MS = 3000;

function requireReached({ agentUrl, s3 }: Settings, who: string, output: string): void {
  const line = output.split('\n').findLast((candidate) => candidate.startsWith(PROBE_RESULT_PREFIX));
  if (!line) {
    throw new Error(
      `${who} gave no result: ${truncate(output.trim(), 300)} Set LONGHAUL_AGENT_IMAGE to an image with this release's runner.`,
    );
  }
  const { api, store } = JSON.parse(line.slice(PROBE_RESULT_PREFIX.length)) as ProbeErrors;
  const [target, error, setting] =
    api || !s3
      ? [`the API at ${agentUrl}`, api ?? store, 'LONGHAUL_AGENT_URL']
      : [`the object store at ${s3.agentEndpoint}`, store, 'LONGHAUL_S3_AGENT_ENDPOINT'];
  if (!error) return;
  throw new Error(
    `${who} cannot reach ${target}: ${truncate(error, 300)}. ` +
      `Set ${setting} to an address that agents reach, and let it through any network policy or proxy.`,
  );
}

async function probe(settings: Settings, runtime: Runtime, spec: Probe, signal: AbortSignal): Promise<string | void> {
  const who = spec.namespace ? `A pod in '${spec.namespace}'` : 'A local agent';
  const output = await runtime.probe(spec, signal).catch((cause: unknown) => {
    // Tasks wait for a full quota, so it is no fault.
    if (cause instanceof QuotaExceeded) return undefined;
    throw new Error(`${who} could not be tried: ${describeError(cause)}`, { cause });
  });
  if (output === undefined) return `Not tried in '${spec.namespace}', whose quota is full.`;
  requireReached(settings, who, output);
}

/** Probes each place where agents run: this machine, and each namespace. */
export async function runProbes(
  { settings, store, runtimes: { local, k8s } }: Deps<'settings' | 'store' | 'runtimes'>,
  { diagnosis_id: id, baseline }: Assignment,
  signal: AbortSignal,
): Promise<Check[]> {
  const probeIn = async (runtime: Runtime, namespace?: string): Promise<string | void> => {
    if (!baseline.hasObject) return 'Not tried, because the API cannot write to the object store.';
    const order: ProbeOrder = {
      delayMs: namespace ? POLICY_DELAY_MS : 0,
      api: `${settings.agentUrl}/healthz`,
      store: await store.signedUrl(sharedKeyOf(id), PROBES_TIMEOUT_SECONDS),
    };
    const spec: Probe = {
      id,
      namespace,
      image: settings.agentImage,
      pod: settings.pod,
      resources: withDefaultResources(settings, undefined, {}),
      secretEnv: { [PROBE_VARIABLE]: JSON.stringify(order) },
    };
    return probe(settings, runtime, spec, signal);
  };
  const run = (runtime: Runtime, namespace?: string): Promise<Check> =>
    runCheck(probeIn(runtime, namespace), PROBES_TIMEOUT_SECONDS * 1000);
  const runPods = async (runtime: Runtime): Promise<Check[]> => {
    if (!settings.agentImage) return [{ ok: true, note: 'No pod was tried, because LONGHAUL_AGENT_IMAGE is not set.' }];
    // With only some of its rights, a worker might create a pod that it cannot delete.
    const rights = await runCheck(runtime.requireRights?.() ?? Promise.resolve());
    if (!rights.ok) return [{ ok: true, note: "No pod was tried, because the worker's rights are in doubt." }];
    return Promise.all(settings.namespaces.map((namespace) => run(runtime, namespace)));
  };
  return (await Promise.all([local ? run(local) : [], k8s ? runPods(k8s) : []])).flat();
}
