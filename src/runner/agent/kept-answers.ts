// A CLI that was stopped cannot finish the tool call that it was in. So the next attempt tells the agent the answers,
// and gives each of them once more if the agent repeats the very same call.
import { realpathSync } from 'node:fs';
import { LIMITS } from '../../contract/api/limits.js';
import type { Answered, Asked } from '../../contract/runner/handover.js';
import { sha256 } from '../../lib/hashing.js';
import { truncate } from '../../lib/text.js';
import type { Attempt } from '../attempt/attempt.js';
import type { Workspace } from '../workspace/workspace.js';
import { answerFrom, type Answer, type NewQuestion } from './answers.js';

const PREAMBLE =
  'You were paused while you waited for a person, and now go on in a new shell, perhaps on another machine. Your files ' +
  'are as you left them, except for installed packages and large builds. The pause cut your last tool call short. ' +
  'Ignore what its result says, even that it was rejected: the real answer is here.';

/** The text's parts between the folders, which are the same wherever those folders are. */
function withoutFolders(text: string, [folder, ...others]: string[]): unknown {
  return folder ? text.split(folder).map((part) => withoutFolders(part, others)) : text;
}

function describe({ kind, text, answer }: Answered): string {
  if (kind === 'question') return `You asked: ${text}\nThe person answered: ${answer.text ?? answer.decision}`;
  const verdict =
    answer.decision === 'allow'
      ? 'The person allowed this call, and it has not run yet. Make it again exactly, and it will need no permission:'
      : 'The person denied this call, so do not make it:';
  return `${verdict}\n${text.replace(/^Allow /, '')}${answer.text ? `\nThey added: ${answer.text}` : ''}`;
}

/** The answers that a parked attempt left to this one, until the agent has used them. */
export class KeptAnswers {
  private kept: Answered[] = [];

  constructor(
    private readonly attempt: Attempt,
    private readonly workspace: Workspace,
  ) {
    const { unparked } = attempt.plan;
    if (!unparked) return;
    const { asked, answered } = unparked.handover;
    this.kept = [...answered, { ...asked, answer: answerFrom(asked.kind, unparked.answer) }];
  }

  /** On the local runtime, each attempt has a HOME of its own. */
  get folders(): string[] {
    const home = realpathSync(this.attempt.home);
    return [this.workspace.repository?.place.top ?? home, home];
  }

  /** With this attempt's paths in their texts. */
  get unused(): Answered[] {
    const before = this.attempt.plan.unparked?.handover.folders ?? [];
    const { folders } = this;
    const move = (text: string, index = 0): string => {
      const [from, to] = [before[index], folders[index]];
      if (!from || !to) return text;
      return text
        .split(from)
        .map((part) => move(part, index + 1))
        .join(to);
    };
    return this.kept.map((kept) => ({ ...kept, text: truncate(move(kept.text), LIMITS.questionCharacters) }));
  }

  /** What the agent is told as it goes on, or undefined if the attempt continues no parked one. */
  get prompt(): string | undefined {
    if (this.kept.length === 0) return undefined;
    return [PREAMBLE, ...this.unused.map(describe), 'Carry on with the task in ~/TASK.md.'].join('\n\n');
  }

  /** The form in which a question passes to the next attempt. */
  forHandover(question: NewQuestion): Asked {
    const text = question.textAfterRestart?.() ?? question.text;
    const shown = truncate(this.attempt.masker.text(text), LIMITS.questionCharacters);
    return { kind: question.kind, text: shown, digest: this.digestOf({ ...question, text }) };
  }

  /** Uses up the answer to this same call or question, if there is one. */
  take(question: NewQuestion): Answer | undefined {
    if (this.kept.length === 0) return undefined;
    // The same words are another call if the agent's shell has moved since.
    const { digest } = this.forHandover(question);
    const found = this.kept.find((kept) => kept.digest === digest);
    this.kept = this.kept.filter((kept) => kept !== found);
    // The prompt has already given the agent a person's comment on a permission.
    return found?.kind === 'permission' ? { decision: found.answer.decision } : found?.answer;
  }

  /** Once the agent has done something else, the same words are a new question. */
  forgetQuestions(): void {
    this.kept = this.kept.filter(({ kind }) => kind === 'permission');
  }

  /** A permission does not outlast the turn that it was given for. */
  forgetAll(): void {
    this.kept = [];
  }

  private digestOf({ kind, text, details = '' }: NewQuestion): string {
    return sha256(JSON.stringify([kind, ...[text, details].map((part) => withoutFolders(part, this.folders))]));
  }
}
