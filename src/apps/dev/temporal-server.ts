import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import type { Logger } from 'pino';
import { AGENT_ATTRIBUTE, STATUS_ATTRIBUTE } from '../../contract/workflow/names.js';
import { sleep } from '../../lib/timing.js';
import { isListening } from './ports.js';

const START_TIMEOUT_MS = 60_000;

// The shell ends the server when its standard input closes, which happens however Longhaul ends, `kill -9` included.
const KILL_ON_STDIN_CLOSE =
  'exec 3<&0; "$@" & server=$!; { read -r _ <&3; kill -KILL $server; } >/dev/null 2>&1 & wait $server; kill $!';

interface Options {
  cli: string;
  databaseFile: string;
  port: number;
  uiPort: number;
  log: Logger;
}

/** Temporal's own development server, with a database file and its web UI. It is started again if it dies. */
export class TemporalServer {
  private child: ChildProcess | undefined;
  private exited: Promise<unknown> = Promise.resolve();
  private stopping = false;
  /** Stops the web UI from contacting Temporal's news feed. An older CLI has neither the feed nor the flag. */
  private newerFlags = ['--ui-disable-news-fetch'];

  constructor(private readonly options: Options) {}

  async start(): Promise<void> {
    const { cli, databaseFile, port, uiPort } = this.options;
    const args = [
      ['server', 'start-dev', '--db-filename', databaseFile, '--log-level', 'error'],
      // By default SQLite does not sync the removal of its journal, so a power cut could undo the last commit.
      ['--sqlite-pragma', 'synchronous=EXTRA'],
      // Whoever reaches either port can run any program, with no key, so both stay on loopback.
      ['--ip', '127.0.0.1', '--port', String(port), '--ui-ip', '127.0.0.1', '--ui-port', String(uiPort)],
      [AGENT_ATTRIBUTE, STATUS_ATTRIBUTE].flatMap((name) => ['--search-attribute', `${name}=Keyword`]),
      ['--dynamic-config-value', 'frontend.enableServerVersionCheck=false'],
      this.newerFlags,
    ].flat();
    const env = { PATH: process.env.PATH, HOME: process.env.HOME };
    const child = (this.child = spawn('/bin/sh', ['-c', KILL_ON_STDIN_CLOSE, 'sh', cli, ...args], {
      env,
      detached: true,
    }));
    let output = '';
    const collect = (bytes: Buffer): void => void (output = (output + bytes.toString()).slice(-20_000));
    child.stdout.on('data', collect);
    child.stderr.on('data', collect);
    child.stdin.on('error', () => undefined);
    let alive = true;
    this.exited = once(child, 'close').finally(() => (alive = false));

    // The server prints its addresses once its namespace and search attributes are ready.
    const isReady = async (): Promise<boolean> => /Server:/.test(output) && (await isListening(port));
    for (const deadline = Date.now() + START_TIMEOUT_MS; !(await isReady()); await sleep(20)) {
      if (alive && Date.now() < deadline) continue;
      child.stdin.end();
      if (this.newerFlags.some((flag) => output.includes(`unknown flag: ${flag}`))) {
        this.newerFlags = [];
        return this.start();
      }
      throw new Error(
        `Temporal's server (${cli}) did not start: ${output.trim().split('\n').at(-1) || 'it said nothing'}`,
      );
    }
    void this.exited.then(() => this.restart(output));
  }

  private async restart(output: string): Promise<void> {
    while (!this.stopping) {
      this.options.log.error({ output }, "Temporal's server ended; starting it again");
      try {
        return await this.start();
      } catch {
        await sleep(1000);
      }
    }
  }

  /** Kills the server: SQLite loses nothing by that, while a graceful stop can take seconds. */
  async stop(): Promise<void> {
    this.stopping = true;
    this.child?.stdin?.end();
    await this.exited;
  }
}
