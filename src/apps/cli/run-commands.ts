import { InvalidArgumentError, Option, type Command } from 'commander';
import { CliError } from './cli-error.js';
import type { ReplyOptions } from './commands/reply.js';
import type { RunOptions } from './commands/run.js';
import type { WaitOptions } from './commands/wait.js';
import { clientCommand, duration, repeatable, timeLimit, wholeNumber } from './options.js';

/** A name alone takes its value from this process's environment, as in `docker run`. */
function variable(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [name = '', ...rest] = text.split('=');
  const value: unknown = rest.length > 0 ? rest.join('=') : process.env[name];
  if (name && typeof value === 'string') return { ...earlier, [name]: value };
  throw new InvalidArgumentError('It must be NAME=VALUE, or the name of a variable that is set here.');
}

function withExitCodeOption(command: Command): Command {
  return command.option(
    '--detailed-exit-code',
    'exit with 2 failed, 3 timed out, 4 cancelled, 5 refused, 6 server down, 7 still active',
  );
}

function startingCommand(program: Command, name: string, description: string): Command {
  // Each upload makes a new file, so a repeat with --file would be another request.
  const key = new Option('--idempotency-key <key>', 'a repeat with this key shows the first task instead of a new one');
  return withExitCodeOption(clientCommand(program, name, description))
    .option('--detach', "print the task's id and return at once")
    .addOption(key.conflicts('file'));
}

function submittingCommand(program: Command, name: string, description: string): Command {
  return startingCommand(program, name, description)
    .option('--name <name>', "the task's name (default: the start of the instructions)")
    .option('--tag <tag>', 'add a tag; repeat it for more', repeatable)
    .option('--timeout <duration>', 'the limit on running, such as 90s or 1.5h', timeLimit)
    .option('--input-timeout <duration>', 'the limit on a wait for a person', timeLimit)
    .option('--priority <number>', 'from 1, which starts first, to 5', wholeNumber(1, 5))
    .option('--env <name=value>', 'set a variable, or pass one on by its name; repeat it for more', variable)
    .option('--secret <secret>', 'give the agent a stored secret; repeat it for more', repeatable)
    .option('--skill <skill>', 'give the agent a skill; repeat it for more', repeatable)
    .option('--config <config>', 'give the agent a config; repeat it for more', repeatable)
    .option('--file <path>', 'give the agent a file; repeat it for more', repeatable)
    .option('--model <model>', "the agent's model")
    .option('--setup <command>', 'run this before the agent')
    .option('--verify <command>', 'run this after the agent; the task fails unless it passes')
    .option('--repo <url or path>', 'a git repository to work on')
    .option('--branch <branch>', "the branch to start from (default: the repository's own)")
    .option('--push-branch <branch>', 'push the work to this branch')
    .option('--auto-accept', "skip the agent's permission prompts");
}

export function addRunCommands(program: Command): void {
  submittingCommand(program, 'run', 'run a task and show its progress; exits 0 only if it completes')
    .argument('[instructions]', "what the agent is to do; '-' reads standard input")
    .option('--agent <agent>', 'a registered agent (default without -f: shell)')
    .option('-f, --task-file <file>', "a task request in YAML or JSON; '-' reads standard input")
    .option('--force', 'run although an equal task would be shown instead')
    .allowExcessArguments()
    .action(async (instructions: string | undefined, options: RunOptions, { args }: Command) => {
      if (args.length > 1) throw new CliError('usage', 'The instructions are one argument; put quotes around them.');
      await (await import('./commands/run.js')).run(instructions, options);
    });
  submittingCommand(
    program,
    'resume <session> <prompt>',
    "continue a session, named by its id or one of its tasks'",
  ).action(async (id: string, prompt: string, options: RunOptions) =>
    (await import('./commands/run.js')).resume(id, prompt, options),
  );
  startingCommand(program, 'rerun <task>', "run a task's request again, as a new task").action(
    async (id: string, options: RunOptions) => (await import('./commands/run.js')).rerun(id, options),
  );
  withExitCodeOption(clientCommand(program, 'wait <task...>', 'wait for tasks to end; exits 0 only if all complete'))
    .option('--timeout <duration>', 'stop waiting after this long; the tasks go on (default: 0, never)', duration)
    .action(async (ids: string[], options: WaitOptions) => (await import('./commands/wait.js')).wait(ids, options));
  clientCommand(program, 'reply <task> [text]', "answer an agent's question, or send it a message")
    .option('--allow', 'allow what it asks to do')
    .option('--deny', 'deny it; the text is the reason')
    .option('--choose <option>', 'choose an option, by its text or number; repeat it for more', repeatable)
    .action(async (id: string, text: string | undefined, options: ReplyOptions) =>
      (await import('./commands/reply.js')).reply(id, text, options),
    );
}
