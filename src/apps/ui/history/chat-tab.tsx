import { Fragment, type ComponentChildren, type VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { SessionDetail, TranscriptEntry, TranscriptPage } from '../../../contract/api/sessions.js';
import { isEnded } from '../../../contract/api/statuses.js';
import { linkWith, useQuery, type Query } from '../lib/router.js';
import { Message, ToolUse } from '../parts/chat.js';
import { Empty } from '../parts/page.js';
import { NewDay } from './days.js';
import { isVerbatim, KIND_LABELS } from './kinds.js';
import { Paged, type TabProps } from './paged.js';

/** `places` has the positions of all its entries. */
type Step = TranscriptEntry & { result?: TranscriptEntry; places: number[] };

/** The query of a link that opens the conversation at a turn, and marks it. */
export function atTurn(cursor: string): Query {
  return { tab: 'chat', cursor, turn: cursor };
}

/** Joins the pieces of long texts, and gives each tool call its result. */
function stepsOf(entries: TranscriptEntry[]): Step[] {
  const steps: Step[] = [];
  let last: Step | undefined;
  for (const entry of entries) {
    if (entry.continues && last) {
      last.text += entry.text;
      last.places.push(Number(entry.cursor));
      continue;
    }
    const isItsCall = (step: Step): boolean => step.kind === 'tool_call' && step.call_id === entry.call_id;
    const call = entry.kind === 'tool_result' && entry.call_id ? steps.findLast(isItsCall) : undefined;
    const isAnswered = call && !call.result;
    last = { ...entry, places: isAnswered ? call.places : [] };
    last.places.push(Number(entry.cursor));
    if (isAnswered) call.result = last;
    else steps.push(last);
  }
  return steps;
}

/** A note or a commit has no entry of its own, and belongs to the one before it. */
function stepAt(steps: Step[], turn: number): Step | undefined {
  const place = Math.max(...steps.flatMap(({ places }) => places.filter((other) => other <= turn)));
  return steps.find(({ places }) => places.includes(place));
}

function StepView({ step, verbatim, startOpen }: { step: Step; verbatim: boolean; startOpen: boolean }): VNode {
  const { kind, text, at, tool, result } = step;
  if (kind === 'user' || kind === 'assistant') return <Message role={kind} text={text} at={at} verbatim={verbatim} />;
  const outcome = kind === 'tool_call' ? result : step;
  const use = { input: kind === 'tool_call' ? text : undefined, output: outcome?.text, failed: outcome?.is_error };
  return <ToolUse name={tool ?? KIND_LABELS[kind]} startOpen={startOpen} {...use} />;
}

/** The step that a link points at. It takes the focus, so that a keyboard and a screen reader land there too. */
function Landing({ children }: { children: ComponentChildren }): VNode {
  const ref = useRef<HTMLDivElement>(null);
  useEffect(() => {
    ref.current?.focus({ preventScroll: true });
    ref.current?.scrollIntoView({ block: 'nearest' });
  }, []);
  return (
    <div ref={ref} class="landing" tabIndex={-1} aria-current="location">
      {children}
    </div>
  );
}

function NoMessages({ session: { status } }: TabProps): VNode {
  const tasks = linkWith({ tab: 'tasks' });
  return status && !isEnded(status) ? (
    <Empty icon="chat" title="No messages yet">
      <p>
        Follow a task that is still running from <a href={tasks}>its own page</a>.
      </p>
    </Empty>
  ) : (
    <Empty icon="chat" title="No messages">
      <p>
        Whatever its program printed is in the log of <a href={tasks}>its task</a>.
      </p>
    </Empty>
  );
}

function Steps({ session, entries }: { session: SessionDetail; entries: TranscriptEntry[] }): VNode {
  const [{ cursor, turn }] = useQuery();
  const steps = stepsOf(entries);
  const landing = cursor && turn === cursor ? stepAt(steps, Number(turn)) : undefined;
  return (
    <div class="card chat">
      {Number(cursor) > 0 && (
        <p class="divider">
          <a href={linkWith({ cursor: undefined, turn: undefined })}>Read from the beginning</a>
        </p>
      )}
      {steps.map((step, index) => {
        const view = <StepView step={step} verbatim={isVerbatim(session)} startOpen={step === landing} />;
        return (
          <Fragment key={step.cursor}>
            <NewDay at={step.at} before={steps[index - 1]?.at} />
            {step === landing ? <Landing>{view}</Landing> : view}
          </Fragment>
        );
      })}
    </div>
  );
}

export function ChatTab({ session }: TabProps): VNode {
  const show = ({ entries }: TranscriptPage): VNode =>
    entries.length === 0 ? <NoMessages session={session} /> : <Steps session={session} entries={entries} />;
  return (
    <Paged path={`/sessions/${session.session_id}/transcript`} query={{ whole_steps: 'true' }}>
      {show}
    </Paged>
  );
}
