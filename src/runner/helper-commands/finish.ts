import { accessSync, constants, statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import type { AgentOptions } from '../../contract/api/agent-options.js';
import { FILE_NAME_RULE, isFileName, isOutputName, sameNameKey } from '../../contract/api/files.js';
import { describeSize, LIMITS } from '../../contract/api/limits.js';
import type { RunPlan } from '../../contract/runner/run-plan.js';
import type { HelperCall } from './mailbox.js';

export const FINISH_USAGE = 'finish --complete-task|--incomplete-task --message TEXT [FILE…] [--output name=path]…';

export interface Finish {
  complete: boolean;
  message: string;
  files: { path: string; name: string; outputName?: string }[];
}

function fileIssue(path: string, limit: number): string | undefined {
  const info = statSync(path, { throwIfNoEntry: false });
  if (!info) return 'does not exist';
  if (!info.isFile()) return info.isDirectory() ? 'is a folder; pack it into one file' : 'is not a plain file';
  if (info.size > limit) return `is larger than the limit of ${describeSize(limit)}`;
  accessSync(path, constants.R_OK);
  return isFileName(basename(path)) ? undefined : FILE_NAME_RULE;
}

/** Required outputs are not demanded of an agent that reports its task as incomplete. */
function policyIssues(
  { output_policy: policy, output_names: wanted = [] }: AgentOptions,
  { complete, files }: Finish,
): string[] {
  if (policy === 'none') return files.length > 0 ? ['this task takes no files; call it again without any'] : [];
  if (policy === 'at_least_one')
    return complete && files.length === 0 ? ['this task needs at least one file; add its path'] : [];
  if (policy !== 'named') return [];
  const missing = complete ? wanted.filter((name) => !files.some(({ outputName }) => outputName === name)) : [];
  const others = files.filter(({ outputName = '' }) => !wanted.includes(outputName));
  return [
    ...missing.map((name) => `the output '${name}' is missing; add --output ${name}=PATH`),
    ...others.map(
      ({ name, outputName }) =>
        `'${outputName ?? name}' is not among this task's outputs, which are ${wanted.join(', ')}; give each as --output name=path`,
    ),
  ];
}

function repeated(names: string[]): string[] {
  return names.filter((name, index) => names.findIndex((other) => sameNameKey(other) === sameNameKey(name)) < index);
}

/** Parses a call of `finish`. Throws an error that lists everything the agent must fix. */
export function parseFinish(
  { args, cwd }: HelperCall,
  plan: Pick<RunPlan, 'options' | 'file_limit_bytes'>,
  home: string,
): Finish {
  const { values, positionals } = parseArgs({
    // `parseArgs` rejects a separate value that begins with a dash, as a message with a list does.
    args: args.flatMap((arg, index) =>
      args[index - 1] === '--message' ? `--message=${arg}` : arg === '--message' ? [] : arg,
    ),
    allowPositionals: true,
    options: {
      'complete-task': { type: 'boolean' },
      'incomplete-task': { type: 'boolean' },
      message: { type: 'string' },
      output: { type: 'string', multiple: true },
    },
  });
  const issues: string[] = [];
  if (values['complete-task'] === values['incomplete-task'])
    issues.push('give exactly one of --complete-task and --incomplete-task');
  if (!values.message?.trim()) issues.push('give --message, with a summary of what you did');
  const named = (values.output ?? []).flatMap((pair) => {
    const [, outputName = '', path = ''] = /^([^=]*)=(.+)$/s.exec(pair) ?? [];
    if (isOutputName(outputName)) return { path, outputName };
    issues.push(`--output '${pair}' must be name=path, with a name of letters, digits, '-', '_' or '.'`);
    return [];
  });
  // A shell does not expand '~' after 'name='.
  const locate = (path: string): string =>
    resolve(
      cwd,
      path.replace(/^~(?=\/)/, () => home),
    );
  const plain = [...new Set(positionals.map(locate))].filter(
    (path) => !named.some((file) => locate(file.path) === path),
  );
  const files: Finish['files'] = [...named, ...plain.map((path) => ({ path }))].map((file) => ({
    ...file,
    path: locate(file.path),
    name: basename(file.path),
  }));
  const finish = { complete: values['complete-task'] === true, message: values.message ?? '', files };

  if (files.length > LIMITS.listItems)
    throw new Error(`at most ${LIMITS.listItems} files can be handed in; pack them into one`);
  for (const { path } of files) {
    const issue = fileIssue(path, plan.file_limit_bytes);
    if (issue) issues.push(`'${path}' ${issue}`);
  }
  issues.push(
    ...repeated(files.map(({ name }) => name)).map((name) => `two files are named '${name}'; rename one`),
    ...repeated(named.map(({ outputName }) => outputName)).map((name) => `the output '${name}' is given twice`),
    ...policyIssues(plan.options, finish),
  );
  if (issues.length > 0)
    throw new Error(`refused:\n${issues.map((issue) => `- ${issue}`).join('\n')}\nUsage: ${FINISH_USAGE}`);
  return finish;
}
