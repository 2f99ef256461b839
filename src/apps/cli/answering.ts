import { createInterface } from 'node:readline';
import type { Longhaul } from '../../client/longhaul.js';
import type { TaskRecord } from '../../contract/api/record.js';
import { describeError } from '../../lib/errors.js';

export interface Answering {
  /** Tells the person what to do about the record's open question, once for each. */
  offer(record: TaskRecord): void;
  close(): void;
}

/** On a terminal, each line typed while a task runs answers its question, or is a message to its agent. */
export function startAnswering(
  client: Longhaul,
  id: string,
  interactive: boolean,
  say: (text: string) => void,
): Answering {
  // Left to the terminal's own line editing, so that Ctrl-C stays a signal. A job in the background must not read at all.
  let lines: ReturnType<typeof createInterface> | undefined;
  let offered: string | undefined;
  const onLine = (text: string): void => {
    if (text.trim()) client.reply(id, { text }).catch((error: unknown) => say(`· not sent: ${describeError(error)}`));
  };
  return {
    offer({ question }): void {
      if (!question || question.question_id === offered) return;
      offered = question.question_id;
      const isPermission = question.kind === 'permission';
      if (!interactive)
        return say(`· answer with: longhaul reply ${id} ${isPermission ? '--allow | --deny' : '"your answer"'}`);
      say(isPermission ? '· type y to allow, n to deny, or what it should do instead' : '· type your answer');
      lines ??= createInterface({ input: process.stdin, terminal: false }).on('line', onLine);
    },
    close: () => lines?.close(),
  };
}
