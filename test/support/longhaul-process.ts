import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageFile } from '../../src/platform/config/package-files.js';
import { eventually } from './eventually.js';

const CLI = packageFile('dist/src/apps/cli/main.js');

export const tempFolder = () => mkdtempSync(join(tmpdir(), 'longhaul-test-'));

/** Inherits only PATH, so that no setting or key of this machine reaches a test. */
export const cleanEnv = (env = {}) => ({ PATH: process.env.PATH, HOME: join(tmpdir(), 'longhaul-no-home'), ...env });

/** Starts a program. `output` grows as it prints, and `ended` resolves to its exit code and all that it printed. */
export function startProgram(program, args, { env = cleanEnv(), input = '', cwd = undefined } = {}) {
  const child = spawn(program, args, { env, cwd });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.on('error', () => undefined).end(input);
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

/** Runs a program to its end. */
export const runProgram = (program, args, options = {}) => startProgram(program, args, options).ended;

export const startCli = (args, env = {}) => startProgram(process.execPath, [CLI, ...args], { env: cleanEnv(env) });

export const runCli = (args, env = {}, input = '') =>
  runProgram(process.execPath, [CLI, ...args], { env: cleanEnv(env), input });

const children = new Set();
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')));

/** A long-running Longhaul command that can be killed and started again. `output` accumulates across restarts. */
export class LonghaulProcess {
  output = '';
  child;
  exited;
  /** A command that runs the rest of its arguments, such as `nsenter`. */
  wrapper = [];

  constructor(
    readonly args,
    public env,
    readonly ready,
    public program = CLI,
  ) {}

  async start() {
    const from = this.output.length;
    const [command, ...args] = [...this.wrapper, process.execPath, this.program, ...this.args];
    const child = (this.child = spawn(command, args, { env: cleanEnv(this.env) }));
    children.add(child);
    for (const stream of [child.stdout, child.stderr])
      stream.setEncoding('utf8').on('data', (text) => (this.output += text));
    let ended = false;
    this.exited = once(child, 'exit').then(([code]) => ((ended = true), children.delete(child), code));
    const isReady = () => this.ready.test(this.output.slice(from));
    await eventually(
      () => {
        if (!isReady() && !ended) throw new Error(`longhaul ${this.args[0]} is not ready:\n${this.output.slice(from)}`);
      },
      { timeout: 120_000 },
    );
    if (!isReady()) throw new Error(`longhaul ${this.args[0]} ended:\n${this.output.slice(from)}`);
    return this;
  }

  /** Resolves to the exit code. */
  signal(name) {
    this.child.kill(name);
    return this.exited;
  }

  kill() {
    return this.signal('SIGKILL');
  }
}
