import type { VNode } from 'preact';
import type { TaskRecord } from '../../../contract/api/record.js';
import { statusFor } from '../../../contract/api/statuses.js';
import { plural } from '../lib/format.js';
import { asShownText } from '../lib/terminal-text.js';
import { Callout } from '../parts/page.js';
import { Markdown, Plain } from '../parts/text.js';
import { AnswerBox } from './answer-box.js';
import { describeCanceller, REASON_LABELS } from './reasons.js';
import { ENDING_TONES } from './timeline.js';
import type { Turns } from './turns.js';

const ICONS = { completed: 'good', failed: 'bad', timed_out: 'wait', cancelled: 'stopped' } as const;

/** What a reader wants first: the question to answer, why the task waits, or how it ended. */
export function Outcome({ task, turns, isProse }: { task: TaskRecord; turns: Turns; isProse: boolean }): VNode | null {
  const { question, reason, message, error } = task;
  if (question)
    return (
      <AnswerBox
        key={question.question_id}
        id={task.task_id}
        question={question}
        calls={turns.openCalls(task.attempt)}
      />
    );
  if (!reason) return message ? <Callout tone="busy" icon="wait" title={message} /> : null;
  const status = statusFor(reason);
  // A script's result is the end of its log, which is just below.
  const finishMessage = task.result_metadata?.message;
  const result = (isProse && task.result_text) || (typeof finishMessage === 'string' && finishMessage);
  const isIncomplete = status === 'completed' && task.result_metadata?.complete === false;
  const hasWarnings = status === 'completed' && task.warnings.length > 0;
  const canceller = reason === 'user_cancelled' && describeCanceller(task);
  const reasonLabel = `${canceller ? `Cancelled by ${canceller}` : REASON_LABELS[reason]}${hasWarnings ? ', with warnings' : ''}`;
  const title = isIncomplete ? 'The agent stopped, and says that the work is not complete' : reasonLabel;
  const isClean = !isIncomplete && !hasWarnings;
  return (
    <Callout tone={isClean ? ENDING_TONES[status] : 'warn'} icon={isClean ? ICONS[status] : 'warn'} title={title}>
      {error && <Plain text={asShownText(error)} />}
      {status === 'completed' && result && (
        <div class="result" role="region" aria-label="Result" tabindex={0}>
          {isProse ? <Markdown text={result} /> : <Plain text={result} />}
        </div>
      )}
    </Callout>
  );
}

export function Warnings({ task: { warnings } }: { task: TaskRecord }): VNode | null {
  if (warnings.length === 0) return null;
  return (
    <Callout tone="warn" icon="warn" title={plural(warnings.length, 'warning')}>
      <ul class="warnings">
        {warnings.map((text) => (
          <li key={text}>
            <Plain text={text} />
          </li>
        ))}
      </ul>
    </Callout>
  );
}
