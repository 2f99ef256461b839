import { Fragment, type VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { TaskRecord } from '../../../contract/api/record.js';
import { isEnded } from '../../../contract/api/statuses.js';
import { describeInput, plural } from '../lib/format.js';
import { linkWith } from '../lib/router.js';
import { hasRole } from '../lib/viewer.js';
import { Message, Remark, ToolUse } from '../parts/chat.js';
import { Empty } from '../parts/page.js';
import { MessageBox } from './answer-box.js';
import { CheckRun } from './checks.js';
import type { Turn } from './turns.js';

const TURNS_AT_ONCE = 200;
const DECISIONS = { allow: 'Allowed', deny: 'Denied' };

function viewOf(turn: Turn, isLive: boolean, verbatim: boolean): VNode {
  switch (turn.type) {
    case 'message':
      return <Message role={turn.role} text={turn.text} at={turn.at} verbatim={verbatim} />;
    case 'result':
      if (turn.is_error) return <Remark icon="bad">{turn.text}</Remark>;
      return <Message role="assistant" text={turn.text} at={turn.at} verbatim={verbatim} />;
    case 'tool_call': {
      const { name, input, result } = turn;
      const outcome = { output: result?.output, failed: result?.is_error, working: isLive && !result };
      return <ToolUse name={name} input={describeInput(input)} {...outcome} />;
    }
    case 'tool_result':
      return <ToolUse name="Result" output={turn.output} failed={turn.is_error} />;
    case 'question':
      if (turn.kind === 'question') return <Remark icon="chat">Asked: {turn.text}</Remark>;
      return <ToolUse name="Permission" input={turn.text} />;
    case 'answer':
      if (!turn.decision) return <Message role="user" text={turn.text ?? ''} at={turn.at} />;
      return (
        <Remark icon={turn.decision === 'allow' ? 'good' : 'stopped'}>
          {DECISIONS[turn.decision]} {turn.by === 'person' ? 'by a person' : 'automatically'}
          {turn.text && `: ${turn.text}`}
        </Remark>
      );
    case 'commit':
      return (
        <Remark icon="commit">
          Committed <code>{turn.sha.slice(0, 7)}</code> {turn.subject}
        </Remark>
      );
    case 'note':
      return <Remark icon="file">Note: {turn.text}</Remark>;
    case 'low_confidence':
      return <Remark icon="warn">Low confidence: {turn.text}</Remark>;
    case 'setup':
    case 'verify':
      return <CheckRun check={turn} />;
    case 'warning':
      return <Remark icon="warn">Warning: {turn.text}</Remark>;
    default:
      return <Remark icon="terminal">{turn.text}</Remark>;
  }
}

/** The attempt after a parked one is no retry. */
function nameOfAttempt({ attempts }: TaskRecord, number: number): string {
  const isContinued = attempts.some(({ attempt, parked }) => attempt === number - 1 && parked);
  return isContinued ? 'Continued after the answer' : `Attempt ${number}`;
}

interface ConversationProps {
  task: TaskRecord;
  turns: Turn[];
  /** Whether the oldest turns were dropped. */
  isCut: boolean;
  /** True for a model, which also writes Markdown; false for a script or a plain program. */
  takesMessages: boolean;
}

function TurnList({ task, turns, isCut, takesMessages }: ConversationProps): VNode {
  const ref = useRef<HTMLDivElement>(null);
  // A live conversation scrolls in its own box, so that following it does not move the page.
  const [wasLive] = useState(!isEnded(task.status));
  const following = useRef(wasLive);
  // Old turns leave the view only while the reader follows the end, so nothing vanishes while it is being read.
  const [earlier, setEarlier] = useState(0);
  const topId = useRef(0);
  if (following.current || topId.current === 0) topId.current = turns.at(-TURNS_AT_ONCE)?.id ?? turns[0]?.id ?? 0;
  const first = Math.max(0, turns.findIndex(({ id }) => id >= topId.current) - earlier);
  useLayoutEffect(() => {
    if (following.current) ref.current?.scrollTo(0, ref.current.scrollHeight);
  });
  const onScroll = ({ scrollHeight, scrollTop, clientHeight }: HTMLElement): void => {
    following.current = !isEnded(task.status) && scrollHeight - scrollTop - clientHeight < 40;
  };
  return (
    <div
      class={wasLive ? 'card chat scrolling' : 'card chat'}
      ref={ref}
      role="region"
      aria-label="Conversation"
      tabindex={wasLive ? 0 : undefined}
      onScroll={(event) => onScroll(event.currentTarget)}
    >
      {first > 0 && (
        <button onClick={() => setEarlier(earlier * 2 + TURNS_AT_ONCE)}>Show earlier ({plural(first, 'step')})</button>
      )}
      {first === 0 && isCut && <p class="divider">Earlier steps are in the session's Chat</p>}
      {turns.slice(first).map((turn, index) => (
        <Fragment key={turn.id}>
          {turn.attempt > (turns[first + index - 1]?.attempt ?? 1) && (
            <p class="divider">{nameOfAttempt(task, turn.attempt)}</p>
          )}
          {viewOf(turn, task.status === 'running' && turn.attempt === task.attempt, !takesMessages)}
        </Fragment>
      ))}
    </div>
  );
}

export function Conversation({ task, turns, isCut, takesMessages }: ConversationProps): VNode {
  const nothing = (
    <Empty icon="chat" title={isEnded(task.status) ? 'No conversation was recorded' : 'Nothing said yet'}>
      <p>
        A coding agent's messages and tool calls show here. Whatever else it prints is in{' '}
        <a href={linkWith({ tab: 'logs' })}>the log</a>.
      </p>
    </Empty>
  );
  return (
    <>
      {turns.length > 0 ? <TurnList task={task} turns={turns} isCut={isCut} takesMessages={takesMessages} /> : nothing}
      {takesMessages && task.status === 'running' && hasRole('submit') && (
        <div hidden={task.needs_input}>
          <MessageBox id={task.task_id} />
        </div>
      )}
    </>
  );
}
