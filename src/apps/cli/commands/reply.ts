import type { TaskRecord } from '../../../contract/api/record.js';
import type { InputRequest } from '../../../contract/runner/events.js';
import { CliError } from '../cli-error.js';
import { connect } from '../connect.js';
import { findTask } from '../ids.js';
import { print, printJson, type JsonOption } from '../output.js';
import { describeOptions, findOption } from '../question.js';

export interface ReplyOptions extends JsonOption {
  allow?: boolean;
  deny?: boolean;
  choose?: string[];
}

/** The question's id goes along, because a number means another option in the next question. */
function choicesFor({ question }: TaskRecord, given: string[]): InputRequest {
  if (!question?.options.length) throw new CliError('usage', 'The task has no open question with options.');
  const choices = given.map((text) => {
    const option = findOption(question, text);
    if (option !== undefined) return option;
    throw new CliError('usage', [`'${text}' is not one of the options:`, ...describeOptions(question)].join('\n  '));
  });
  return { choices, question_id: question.question_id };
}

export async function reply(id: string, text: string | undefined, options: ReplyOptions): Promise<void> {
  const { json, allow, deny, choose } = options;
  const flags = [allow, deny, choose].filter(Boolean).length;
  if (flags > 1 || (flags === 0 && !text))
    throw new CliError('usage', 'Give the text to send, or one of --allow, --deny and --choose.');
  const client = connect();
  const task = await findTask(client, id);
  const decision = allow ? 'allow' : deny ? 'deny' : undefined;
  const record = await client.reply(task.task_id, { text, decision, ...(choose && choicesFor(task, choose)) });
  return json ? printJson(record) : print(`Sent to ${record.task_id}.`);
}
