// A task's variables are its agent's. Those that the runner's process would obey travel past it under another name.

const PREFIX = 'LONGHAUL_AGENT_ENV_';

/** A runner that takes the prefix off exits with 0 at this argument. A 0.1 runner does not. */
export const PREFIX_PROBE_FLAG = '--reads-agent-env';

/** They choose which code a program runs, and how. Whole families, since each release adds members. */
const PROCESS_VARIABLES = [
  // Node and its libraries.
  'NODE_.*|UV_.*|V8_.*|ICU_.*|OPENSSL_.*|CTLOG_FILE|WATCH_REPORT_DEPENDENCIES|FORCE_COLOR',
  // The loader and the C library.
  'LD_.*|DYLD_.*|GLIBC_.*|MALLOC_.*|Malloc.*|GCONV_PATH|LOCPATH|NLSPATH|PATH|TMPDIR|TMP|TEMP',
  // The shell and the process 1 that start the runner in an image.
  'BASH.*|SHELLOPTS|POSIXLY_CORRECT|ENV|IFS|OPTIND|PS[124]|PWD|OLDPWD|PPID|SHLVL|LINENO|_|TINI_.*',
];

/** They say how to reach other hosts, and how to write text and time. The runner's git needs the task's. */
const SITE_VARIABLES = [
  'SSL_.*|(HTTPS?|ALL|NO)_PROXY|(https?|all|no)_proxy|CARES_.*|RES_OPTIONS|RESOLV_.*|LOCALDOMAIN|HOSTALIASES',
  'LANG|LANGUAGE|LC_.*|TZ|TZDIR',
];

const anyOf = (patterns: string[]): RegExp => new RegExp(`^(${patterns.join('|')})$`);
const STEERS_PROCESS = anyOf(PROCESS_VARIABLES);
const NEEDS_PREFIX = anyOf([...PROCESS_VARIABLES, ...SITE_VARIABLES, `${PREFIX}.*`]);

export function steersProcess(name: string): boolean {
  return STEERS_PROCESS.test(name);
}

/** The name under which the runner's process gets one of a task's variables. */
export function carrierOf(name: string): string {
  return NEEDS_PREFIX.test(name) ? `${PREFIX}${name}` : name;
}

export function underCarriers<T>(variables: Record<string, T>): Record<string, T> {
  return Object.fromEntries(Object.entries(variables).map(([name, value]) => [carrierOf(name), value]));
}

/** Parts the runner's own variables from those that it carries for the agent, which get their names back. */
export function splitCarried(env: NodeJS.ProcessEnv): { own: NodeJS.ProcessEnv; carried: NodeJS.ProcessEnv } {
  const entries = Object.entries(env);
  const carried = entries.filter(([name]) => name.startsWith(PREFIX));
  return {
    own: Object.fromEntries(entries.filter(([name]) => !name.startsWith(PREFIX))),
    carried: Object.fromEntries(carried.map(([name, value]) => [name.slice(PREFIX.length), value])),
  };
}
