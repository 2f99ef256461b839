import type { VNode } from 'preact';
import type { TaskRecord } from '../../../contract/api/record.js';
import type { AgentInput } from '../../../contract/runner/events.js';
import { send } from '../lib/api.js';
import { describeInput } from '../lib/format.js';
import { hasRole } from '../lib/viewer.js';
import { Action } from '../parts/action.js';
import { ToolUse } from '../parts/chat.js';
import { Field, Form, type Values } from '../parts/form.js';
import { Callout } from '../parts/page.js';
import { Plain } from '../parts/text.js';
import { toast } from '../parts/toasts.js';

interface AnswerBoxProps {
  id: string;
  question: NonNullable<TaskRecord['question']>;
  /** The open tool calls show in full what would be allowed; the prompt's text may be cut short or name only a path. */
  calls: { call_id: string; name: string; input: unknown }[];
}

export function AnswerBox({ id, question, calls }: AnswerBoxProps): VNode {
  const { question_id, kind, text, options } = question;
  // With the question's id, a late click cannot answer the question after it.
  const answer = (input: AgentInput): Promise<unknown> => send('POST', `/tasks/${id}/input`, { ...input, question_id });
  const isPermission = kind === 'permission';
  const controls = isPermission ? (
    <div class="row">
      <Action variant="primary" run={() => answer({ decision: 'allow' })}>
        Allow
      </Action>
      <Action run={() => answer({ decision: 'deny' })}>Deny</Action>
    </div>
  ) : (
    <Form
      submit="Send answer"
      onSubmit={(values) => answer({ text: values.text ?? '' })}
      others={options.map((option) => (
        <Action key={option} run={() => answer({ text: option })}>
          {option}
        </Action>
      ))}
    >
      <Field label="Your answer" name="text" rows={2} required />
    </Form>
  );
  return (
    <Callout
      tone="warn"
      icon="chat"
      title={isPermission ? 'The agent asks for permission' : 'The agent has a question'}
    >
      <div class="stack">
        <Plain text={text} code={isPermission} />
        {isPermission &&
          calls.map(({ call_id, name, input }) => (
            <ToolUse
              key={call_id}
              name={name}
              input={describeInput(input)}
              startOpen={!Object.values(input ?? {}).every((value) => text.includes(String(value)))}
            />
          ))}
        {hasRole('submit') ? controls : <small>Answering needs a key with the role submit.</small>}
      </div>
    </Callout>
  );
}

export function MessageBox({ id }: { id: string }): VNode {
  const submit = async ({ text = '' }: Values, form: HTMLFormElement): Promise<void> => {
    await send('POST', `/tasks/${id}/input`, { text });
    form.reset();
    toast('Sent to the agent.');
  };
  return (
    <Form submit="Send" onSubmit={submit}>
      <Field label="Tell the agent something while it works" name="text" rows={2} required />
    </Form>
  );
}
