import type { AgentOptions } from '../../contract/api/agent-options.js';
import { truncate } from '../../lib/text.js';
import type { Attempt } from '../attempt/attempt.js';
import { describeSkillFiles } from '../skills.js';
import { configFile } from '../workspace/task-files.js';

const MAX_INLINE_CHARACTERS = 8000;

function inline(text: string): string {
  return text.length <= MAX_INLINE_CHARACTERS ? `:\n${text}` : '.';
}

function outputRule({ output_policy, output_names = [] }: AgentOptions): string {
  if (output_policy === 'none') return 'This task takes no files.';
  if (output_policy === 'at_least_one') return 'You must call it, with at least one file.';
  if (output_policy !== 'named') return 'Hand in any file that the user should get.';
  return `You must call it, with exactly these outputs: ${output_names.map((name) => `--output ${name}=PATH`).join(' ')}`;
}

/** The system prompt: the agent's own, followed by what it must know about running under Longhaul. */
export function guidanceFor(attempt: Attempt, notices: string[]): string {
  const { brief, plan, home } = attempt;
  const { skills = [], configs = [] } = brief;
  const files = plan.inputs.map(({ folder, name }) => `- ${home}/${folder}/${name}`);
  return [
    brief.system_prompt,
    '# This task',
    `You run unattended, under Longhaul. The task is also in ${home}/TASK.md.`,
    files.length > 0 && `It comes with these files:\n${files.join('\n')}`,
    plan.options.workspace &&
      'Your working folder is a git repository. Your commits and uncommitted changes go back to the user; do not push. ' +
        'Leave your work checked out there, with no merge or rebase in progress: other branches and stashes are not delivered.',
    ...notices,
    plan.options.verify &&
      `When you end your turn, Longhaul checks your work with this command, and tells you if it fails:\n${truncate(plan.options.verify.command, MAX_INLINE_CHARACTERS)}`,
    // A CLI only lists skills, and the model may never open them. These were chosen for the task, so they are inlined.
    ...skills.map(
      (skill) => `Use the skill '${skill.slug}'${describeSkillFiles(attempt, skill)}${inline(skill.instructions)}`,
    ),
    ...configs.map(configFile).map(({ name, text }) => `A config is in ${home}/configs/${name}${inline(text)}`),
    '# Your shell commands',
    [
      '- `finish --complete-task|--incomplete-task --message TEXT [FILE…] [--output name=path]…` hands in your work. ' +
        `Call it last, then give your final answer. ${outputRule(plan.options)} If it refuses, fix what it says and call it again.`,
      '- `ask "question"` waits for a person and prints the answer. Ask only when you cannot go on, and give the command a long time-out.',
      '- `note "text"` keeps a note with the session. `low-confidence "why"` tells people that you are unsure.',
      '- `wake --in 30m "prompt"`, `wake --until COMMAND --every 30s "prompt"` or `wake --webhook "prompt"` sends you that ' +
        'prompt later, with this conversation and your files. Use it, and end your turn, instead of sleeping.',
    ].join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}
