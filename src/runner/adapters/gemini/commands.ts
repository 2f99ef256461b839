// Gemini CLI expands custom commands and skills only in interactive mode, so the runner expands them by the same rules.
import { execFile, execFileSync } from 'node:child_process';
import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { parse } from 'smol-toml';
import { describeSize, MIB } from '../../../contract/api/limits.js';
import { describeError } from '../../../lib/errors.js';
import { shellQuote } from '../../../lib/shell.js';
import { decodeText } from '../../../lib/text.js';
import {
  commandLine,
  paragraphs,
  permissionQuestion,
  type Channel,
  type CliTask,
  type SlashCommand,
} from '../adapter.js';

const ARGS = '{{args}}';
const SHELL_TIMEOUT_MS = 300_000;
/** The limit on what one `!{…}` or `@{…}` adds to the prompt. */
const MAX_INJECTED_BYTES = MIB;

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Splits a prompt at its `!{…}` and `@{…}`, whose braces may nest. */
function* partsOf(prompt: string): Generator<{ kind: string; text: string }> {
  let remaining = prompt;
  for (let start; (start = remaining.search(/[!@]\{/)) >= 0;) {
    let end = start + 2;
    for (let depth = 1; depth > 0; end++) {
      if (end >= remaining.length) throw new Error(`a '${remaining.slice(start, start + 2)}' is not closed`);
      depth += Number(remaining[end] === '{') - Number(remaining[end] === '}');
    }
    yield { kind: 'text', text: remaining.slice(0, start) };
    yield { kind: remaining.charAt(start), text: remaining.slice(start + 2, end - 1).trim() };
    remaining = remaining.slice(end);
  }
  yield { kind: 'text', text: remaining };
}

async function outputOf(script: string, { cwd, env, options }: CliTask, channel: Channel): Promise<string> {
  if (!options.auto_accept && (await channel.ask(permissionQuestion(`Allow shell: ${script}`))).decision === 'deny')
    throw new Error(`its shell command was denied: ${script}`);
  const limits = { timeout: SHELL_TIMEOUT_MS, maxBuffer: MAX_INJECTED_BYTES };
  return new Promise((done) => {
    const shell = execFile('bash', ['-c', script], { cwd, env, ...limits }, (error, stdout, stderr) => {
      const status = error ? `\n[Shell command exited with code ${error.code ?? error.signal}]` : '';
      done(`${stdout}${stderr}${status}`);
    });
    shell.stdin?.end();
  });
}

/** The text of a file, or of a folder's files that git does not ignore. Binary files are left for the agent to read. */
function contentOf(name: string, { cwd, env }: CliTask): string {
  const path = realpathSync(resolve(cwd, name));
  if (relative(cwd, path).split(sep)[0] === '..') throw new Error(`'${name}' is outside the workspace`);
  let size = 0;
  const read = (file: string): string => {
    if ((size += statSync(file).size) > MAX_INJECTED_BYTES)
      throw new Error(`'${name}' is larger than ${describeSize(MAX_INJECTED_BYTES)}`);
    const bytes = readFileSync(file);
    return bytes.includes(0) ? `[Read the file ${file}.]` : bytes.toString();
  };
  if (isFile(path)) return read(path);
  const listed = execFileSync('git', ['ls-files', '-z', '-co', '--exclude-standard'], { cwd: path, env });
  return listed
    .toString()
    .split('\0')
    .filter((file) => isFile(join(path, file)) && realpathSync(join(path, file)).startsWith(cwd + sep))
    .map((file) => `--- ${join(name, file)} ---\n${read(join(path, file))}`)
    .join('\n');
}

async function expandTemplate(path: string, task: CliTask, channel: Channel, command: SlashCommand): Promise<string> {
  const { prompt } = parse(decodeText(readFileSync(path)));
  if (typeof prompt !== 'string') throw new Error("it has no 'prompt'");
  let filled = '';
  for (const { kind, text } of partsOf(prompt)) {
    // Arguments are substituted after parsing, so that a `!{…}` or `@{…}` inside them has no effect.
    const withArgs = (args: string): string => text.split(ARGS).join(args);
    if (kind === '!') filled += await outputOf(withArgs(shellQuote(command.args)), task, channel);
    else filled += kind === '@' ? contentOf(text, task) : withArgs(command.args);
  }
  return prompt.includes(ARGS) || !command.args ? filled : paragraphs(filled, commandLine(command));
}

/** The prompt of the named command or skill. One in the repository takes precedence over one in HOME. */
export async function expandCommand(
  task: CliTask,
  channel: Channel,
  command: SlashCommand,
): Promise<string | undefined> {
  const { name, args } = command;
  const parts = name.split(':');
  if (parts.includes('..')) return undefined;
  const roots = [task.cwd, task.home];
  const file = roots.map((root) => `${join(root, '.gemini/commands', ...parts)}.toml`).find(isFile);
  if (file)
    return expandTemplate(file, task, channel, command).catch((error: unknown) => {
      throw new Error(`The command ${relative(task.cwd, file)} cannot be used: ${describeError(error)}`);
    });
  const skill = roots
    .flatMap((root) => ['.agents', '.gemini'].map((folder) => join(root, folder, 'skills', name, 'SKILL.md')))
    .find(isFile);
  if (!skill) return undefined;
  const heading = `Follow the skill '${name}', whose files are in ${dirname(skill)}:`;
  return paragraphs(heading, decodeText(readFileSync(skill)), args && `The request: ${args}`);
}
