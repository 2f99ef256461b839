import { createInterface } from 'node:readline';
import type { Longhaul } from '../../client/longhaul.js';
import type { TaskRecord } from '../../contract/api/record.js';
import type { InputRequest } from '../../contract/runner/events.js';
import { describeError } from '../../lib/errors.js';
import { describeOptions, findOption, replyCommand } from './question.js';
import { revealed } from './safe-text.js';

type OpenQuestion = NonNullable<TaskRecord['question']>;

interface ReplyPrompt {
  /** Shows how to answer the record's open question, once per question. */
  show(record: TaskRecord): void;
  close(): void;
}

/** A line such as `1, 3` chooses those options. Any other line is the person's own words. */
function inputFor(line: string, question: OpenQuestion | null): InputRequest {
  if (question?.kind !== 'question' || !/^[\d\s,]+$/.test(line)) return { text: line };
  const found = (line.match(/\d+/g) ?? []).map((number) => findOption(question, number));
  const choices = found.filter((option) => option !== undefined);
  if (choices.length === 0 || choices.length < found.length) return { text: line };
  return { ...(choices.length === 1 ? { text: choices[0] } : { choices }), question_id: question.question_id };
}

function howToType({ kind, options, multi_select }: OpenQuestion): string {
  if (kind === 'permission') return 'type y to allow, n to deny, or what it should do instead';
  if (options.length === 0) return 'type your answer';
  return multi_select ? 'type your answer, or options such as 1,2' : 'type your answer, or an option';
}

/** On a terminal, each line typed while a task runs answers its question, or is a message to its agent. */
export function startReplyPrompt(
  client: Longhaul,
  id: string,
  interactive: boolean,
  printStep: (text: string) => void,
): ReplyPrompt {
  // The terminal keeps its own line editing, so that Ctrl-C stays a signal. Reading begins only at the first question,
  // because a background job that reads the terminal is suspended.
  let lines: ReturnType<typeof createInterface> | undefined;
  let shownQuestionId: string | undefined;
  let open: OpenQuestion | null = null;
  const onLine = (text: string): void => {
    if (text.trim())
      client
        .reply(id, inputFor(text, open))
        .catch((error: unknown) => printStep(`· not sent: ${describeError(error)}`));
  };
  return {
    show({ question }): void {
      open = question;
      if (!question || question.question_id === shownQuestionId) return;
      shownQuestionId = question.question_id;
      // The log has shown the question, but without the terminal codes in it, which may hide a part of a command.
      if (revealed(question.text) !== question.text) printStep(`· in full: ${revealed(question.text)}`);
      for (const line of describeOptions(question)) printStep(`  ${line}`);
      if (!interactive) return printStep(`· answer with: ${replyCommand(id, question)}`);
      printStep(`· ${howToType(question)}`);
      lines ??= createInterface({ input: process.stdin, terminal: false }).on('line', onLine);
    },
    close: () => lines?.close(),
  };
}
