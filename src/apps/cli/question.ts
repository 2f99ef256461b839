import type { Question } from '../../contract/runner/events.js';
import { oneLine } from './output.js';

type Options = Pick<Question, 'options' | 'descriptions' | 'multi_select'>;

/** Where options are numbers themselves, a number is not also a position. */
function areNumbered({ options }: Options): boolean {
  return !options.some((option) => /^\d+$/.test(option));
}

/** One line for each option. */
export function describeOptions(question: Options): string[] {
  return question.options.map((option, index) => {
    const description = question.descriptions?.[index];
    return oneLine(
      `${areNumbered(question) ? `${index + 1}.` : '-'} ${option}${description ? `: ${description}` : ''}`,
    );
  });
}

/** The option with this text or number. */
export function findOption(question: Options, text: string): string | undefined {
  if (question.options.includes(text)) return text;
  return areNumbered(question) && /^\d+$/.test(text) ? question.options[Number(text) - 1] : undefined;
}

export function replyCommand(
  taskId: string,
  { kind, options, multi_select }: Options & Pick<Question, 'kind'>,
): string {
  if (kind === 'permission') return `longhaul reply ${taskId} --allow | --deny`;
  const choices = options.length > 0 ? ` | --choose OPTION${multi_select ? ' [--choose OPTION ...]' : ''}` : '';
  return `longhaul reply ${taskId} "your answer"${choices}`;
}
