import { invalid } from '../../contract/api/errors.js';
import type { AgentInput, InputRequest, Question } from '../../contract/runner/events.js';

/** A choice is quoted where it could otherwise be read as several. */
function listed(choice: string): string {
  return /[,"]/.test(choice) ? JSON.stringify(choice) : choice;
}

/** Checks an answer's choices, and puts them before its text, with commas between them, as agent CLIs expect. */
export function withChoicesAsText({ decision, text, choices }: InputRequest, question: Question | null): AgentInput {
  if (!choices) return { decision, text };
  const refuse = (why: string): never => {
    throw invalid('input', [`choices: ${why}`]);
  };
  if (question?.kind !== 'question') return refuse("a permission takes 'decision', and no choices");
  const chosen = [...new Set(choices)];
  if (chosen.some((choice) => !question.options.includes(choice)))
    refuse("must be among the question's options; give any other answer as 'text'");
  if (chosen.length > 1 && !question.multi_select) refuse('this question takes only one');
  const parts = text ? [...chosen, text] : chosen;
  return { decision, text: parts.length > 1 ? parts.map(listed).join(', ') : parts[0] };
}
