import type { Resources } from '../../../contract/api/fields.js';
import type { AgentOptions } from '../../../contract/api/agent-options.js';
import type { PodSettings } from '../../../contract/api/pod-settings.js';
import type { Port } from '../../../contract/api/registry.js';
import type { RetryOptions } from '../../../contract/workflow/progress.js';

/** One version of a registry entry. */
export interface Pinned {
  slug: string;
  version: number;
}

/** A request merged with its agent's defaults. Frozen: tasks store it as JSON. */
export interface TaskSpec {
  /** The runner's adapter; absent where the program runs as it is. */
  runnerType?: string;
  runtime: 'local' | 'k8s';
  namespace?: string;
  image?: string;
  resources: Resources;
  /** The agent's own pod settings. The installation's are added at the launch. */
  pod?: PodSettings;
  ports: Port[];
  skills: Pinned[];
  configs: Pinned[];
  secrets: string[];
  services: string[];
  timeoutSeconds: number;
  startTimeoutSeconds: number;
  inputTimeoutSeconds?: number;
  retry: RetryOptions;
  /** True if the request and its agent set nothing in `retry`, or only remove the limit on attempts. */
  hasDefaultRetry?: boolean;
  retryOnOom?: { factor: number; maxMemory: string };
  briefKey?: string;
  /** False if Longhaul made the task's name from a prompt or a command. Absent in a task that 0.1 stored. */
  hasGivenName?: boolean;
  callbackUrl?: string;
  /** The URL itself is a secret, and is sealed among the task's inputs. */
  hasWebhook?: boolean;
  hasInputs?: boolean;
  /** Its agent has a warm pool. Whether the task is compatible with the pool's pods is checked at the launch. */
  hasWarmPool?: boolean;
  internetAccess?: boolean;
  /** One of its skills has files, which a 0.1 runner would not install. */
  hasSkillFiles?: boolean;
  /** The task was recovered from Temporal, which lacks its request, so no more attempts can start. */
  isRequestLost?: boolean;
  /** Copies of two options, so that a list of records need not read each task's inputs. */
  repo?: string;
  model?: string;
}

/** The bulky and private parts of a request, kept apart from the record. */
export interface TaskTexts {
  instructions: string;
  context: string;
  systemPrompt: string | null;
}

export interface TaskProgram {
  command?: string[];
  env: Record<string, string>;
  options?: AgentOptions;
  /** The request without its texts and without what belongs to one run, for running it again. */
  request?: Record<string, unknown>;
}
