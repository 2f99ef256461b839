import type { VNode } from 'preact';
import type { TaskRecord } from '../../../contract/api/record.js';
import type { InputRequest } from '../../../contract/runner/events.js';
import { send } from '../lib/api.js';
import { FieldError } from '../lib/field-errors.js';
import { describeInput, splitList } from '../lib/format.js';
import { hasRole } from '../lib/viewer.js';
import { Action } from '../parts/action.js';
import { ToolUse } from '../parts/chat.js';
import { Check, Field } from '../parts/fields.js';
import { Form, type Values } from '../parts/form.js';
import { Callout } from '../parts/page.js';
import { Plain } from '../parts/text.js';
import { toast } from '../parts/toasts.js';

type Question = NonNullable<TaskRecord['question']>;

interface Call {
  call_id: string;
  name: string;
  input: unknown;
}

interface AnswerProps {
  question: Question;
  answer: (input: InputRequest) => Promise<unknown>;
}

/** The one call that a permission is for. An older runner does not name it, so then only a lone open call is certain. */
function callAskedAbout({ call_id }: Question, calls: Call[]): Call | undefined {
  if (call_id) return calls.find((call) => call.call_id === call_id);
  return calls.length === 1 ? calls[0] : undefined;
}

/** Shows in full what would be allowed; the prompt's text may be cut short or name only a path. */
function AskedCall({ call: { name, input }, text }: { call: Call; text: string }): VNode {
  const isInText = Object.values(input ?? {}).every((value) => text.includes(String(value)));
  return <ToolUse name={name} input={describeInput(input)} startOpen={!isInText} />;
}

function Decision({ answer }: AnswerProps): VNode {
  return (
    <div class="row">
      <Action variant="primary" run={() => answer({ decision: 'allow' })}>
        Allow
      </Action>
      <Action run={() => answer({ decision: 'deny' })}>Deny</Action>
    </div>
  );
}

/** One click answers a single choice. A multi-select has check boxes, which are sent with the form. */
function Options({ question, answer }: AnswerProps): VNode | null {
  const { options, descriptions, multi_select: isMulti } = question;
  if (options.length === 0) return null;
  const control = (option: string, index: number): VNode => {
    if (!hasRole('submit')) return <b>{option}</b>;
    if (isMulti) return <Check label={option} name="choices" value={String(index)} />;
    return <Action run={() => answer({ choices: [option] })}>{option}</Action>;
  };
  return (
    <ul class="options" aria-label={isMulti ? 'Choose any' : 'Choose one'}>
      {options.map((option, index) => (
        <li key={index}>
          {control(option, index)}
          {descriptions[index] && <small dir="auto">{descriptions[index]}</small>}
        </li>
      ))}
    </ul>
  );
}

function Reply({ question, answer }: AnswerProps): VNode {
  const { question_id, options, multi_select: isMulti } = question;
  const submit = async ({ text, choices }: Values): Promise<void> => {
    const chosen = options.filter((_option, index) => splitList(choices).includes(String(index)));
    if (!text && chosen.length === 0) throw new FieldError('text', 'Choose an option, or write an answer.');
    await answer({ text, choices: chosen.length > 0 ? chosen : undefined });
  };
  return (
    <Form submit="Send answer" draft={question_id} onSubmit={submit}>
      <Options question={question} answer={answer} />
      <Field label="Your answer" name="text" rows={2} required={!isMulti} />
    </Form>
  );
}

export function AnswerBox({ id, question, calls }: { id: string; question: Question; calls: Call[] }): VNode {
  const { question_id, kind, text } = question;
  // With the question's id, a late click cannot answer the question after it.
  const answer: AnswerProps['answer'] = (input) => send('POST', `/tasks/${id}/input`, { ...input, question_id });
  const isPermission = kind === 'permission';
  const call = isPermission ? callAskedAbout(question, calls) : undefined;
  const Controls = isPermission ? Decision : Reply;
  return (
    <Callout
      tone="warn"
      icon="chat"
      title={isPermission ? 'The agent asks for permission' : 'The agent has a question'}
    >
      <div class="stack">
        <Plain text={text} code={isPermission} />
        {call && <AskedCall key={call.call_id} call={call} text={text} />}
        {hasRole('submit') ? (
          <Controls question={question} answer={answer} />
        ) : (
          <>
            {!isPermission && <Options question={question} answer={answer} />}
            <small>Answering needs a key with the role submit.</small>
          </>
        )}
      </div>
    </Callout>
  );
}

export function MessageBox({ id }: { id: string }): VNode {
  const submit = async ({ text = '' }: Values): Promise<void> => {
    await send('POST', `/tasks/${id}/input`, { text });
    toast('Sent to the agent.');
  };
  return (
    <Form submit="Send" onSubmit={submit}>
      <Field label="Tell the agent something while it works" name="text" rows={2} required />
    </Form>
  );
}
