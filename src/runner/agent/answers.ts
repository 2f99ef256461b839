import type { AgentInput, Question } from '../../contract/runner/events.js';

export interface NewQuestion extends Omit<Question, 'question_id'> {
  /** What tells the call apart from another with the same `text`, such as the folder that it would run in. */
  details?: string;
  /** The text under which a CLI that has started afresh would ask for this same call, if that is not `text`. */
  textAfterRestart?: () => string;
}

export type Answer = AgentInput & { decision: 'allow' | 'deny' };

const YES = /^(y|yes|allow|ok|okay|approve|accept)[.!]?$/i;
const NO = /^(n|no|deny)[.!]?$/i;

/** A text reply to a permission prompt denies it, with the text as the reason, unless the text is a plain yes. */
export function answerFrom(kind: Question['kind'], { decision, text }: AgentInput): Answer {
  if (decision) return { decision, text };
  if (kind === 'question') return { decision: 'allow', text };
  const reply = text?.trim() ?? '';
  return YES.test(reply) ? { decision: 'allow' } : { decision: 'deny', text: NO.test(reply) ? undefined : text };
}
