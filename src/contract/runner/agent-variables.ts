// A task's variables are meant for its agent. Those that would affect the runner's own process are passed to it under a
// prefix, which the runner removes for the agent.

const PREFIX = 'LONGHAUL_AGENT_ENV_';

/** Given this argument, a runner that understands the prefix exits with 0. A 0.1 runner does not. */
export const PREFIX_PROBE_FLAG = '--reads-agent-env';

/**
 * Variables that control which code a program runs, and how. Whole families are matched, since new releases add
 * members.
 */
const PROCESS_VARIABLES = [
  // Node and its libraries.
  'NODE_.*|UV_.*|V8_.*|ICU_.*|OPENSSL_.*|CTLOG_FILE|WATCH_REPORT_DEPENDENCIES|FORCE_COLOR',
  // The loader and the C library.
  'LD_.*|DYLD_.*|GLIBC_.*|MALLOC_.*|Malloc.*|GCONV_PATH|LOCPATH|NLSPATH|PATH|TMPDIR|TMP|TEMP',
  // The shell and the process 1 that start the runner in an image.
  'BASH.*|SHELLOPTS|POSIXLY_CORRECT|ENV|IFS|OPTIND|PS[124]|PWD|OLDPWD|PPID|SHLVL|LINENO|_|TINI_.*',
];

/**
 * Variables for networking, locale and time zone. They are prefixed too, but the runner's git gets the task's values.
 */
const SITE_VARIABLES = [
  'SSL_.*|(HTTPS?|ALL|NO)_PROXY|(https?|all|no)_proxy|CARES_.*|RES_OPTIONS|RESOLV_.*|LOCALDOMAIN|HOSTALIASES',
  'LANG|LANGUAGE|LC_.*|TZ|TZDIR',
];

const anyOf = (patterns: string[]): RegExp => new RegExp(`^(${patterns.join('|')})$`);
const CONTROLS_PROCESS = anyOf(PROCESS_VARIABLES);
const NEEDS_PREFIX = anyOf([...PROCESS_VARIABLES, ...SITE_VARIABLES, `${PREFIX}.*`]);

export function controlsProcess(name: string): boolean {
  return CONTROLS_PROCESS.test(name);
}

/** The name under which the runner's process receives one of a task's variables. */
export function carrierOf(name: string): string {
  return NEEDS_PREFIX.test(name) ? `${PREFIX}${name}` : name;
}

export function underCarriers<T>(variables: Record<string, T>): Record<string, T> {
  return Object.fromEntries(Object.entries(variables).map(([name, value]) => [carrierOf(name), value]));
}

/** Separates the runner's own variables from the prefixed ones, and removes the prefix from those. */
export function splitPrefixed(env: NodeJS.ProcessEnv): { own: NodeJS.ProcessEnv; prefixed: NodeJS.ProcessEnv } {
  const entries = Object.entries(env);
  const prefixed = entries.filter(([name]) => name.startsWith(PREFIX));
  return {
    own: Object.fromEntries(entries.filter(([name]) => !name.startsWith(PREFIX))),
    prefixed: Object.fromEntries(prefixed.map(([name, value]) => [name.slice(PREFIX.length), value])),
  };
}
