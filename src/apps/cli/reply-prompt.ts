import { createInterface } from 'node:readline';
import type { Longhaul } from '../../client/longhaul.js';
import type { TaskRecord } from '../../contract/api/record.js';
import { describeError } from '../../lib/errors.js';

interface ReplyPrompt {
  /** Shows how to answer the record's open question, once per question. */
  show(record: TaskRecord): void;
  close(): void;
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
  const onLine = (text: string): void => {
    if (text.trim())
      client.reply(id, { text }).catch((error: unknown) => printStep(`· not sent: ${describeError(error)}`));
  };
  return {
    show({ question }): void {
      if (!question || question.question_id === shownQuestionId) return;
      shownQuestionId = question.question_id;
      const isPermission = question.kind === 'permission';
      if (!interactive)
        return printStep(`· answer with: longhaul reply ${id} ${isPermission ? '--allow | --deny' : '"your answer"'}`);
      printStep(isPermission ? '· type y to allow, n to deny, or what it should do instead' : '· type your answer');
      lines ??= createInterface({ input: process.stdin, terminal: false }).on('line', onLine);
    },
    close: () => lines?.close(),
  };
}
