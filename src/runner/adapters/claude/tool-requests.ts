// Claude Code's permission prompts and questions, put to a person.
import { shellQuote } from '../../../lib/shell.js';
import { choiceQuestion, describeToolUse, permissionQuestion, type Channel, type ToolQuestion } from '../adapter.js';

export interface ToolRequest {
  subtype: string;
  tool_name: string;
  tool_use_id?: string;
  input: { questions?: ToolQuestion[]; command?: string; dangerouslyDisableSandbox?: boolean };
}

async function askQuestions({ tool_use_id, input }: ToolRequest, channel: Channel): Promise<object> {
  const answers: Record<string, string> = {};
  for (const asked of input.questions ?? []) {
    const { text, decision } = await channel.ask(choiceQuestion(asked, tool_use_id));
    answers[asked.question] = text ?? decision;
  }
  return { behavior: 'allow', updatedInput: { ...input, answers } };
}

/** `movedShellFolder` gives the folder that the agent's shell is in, unless that is where it started. */
export async function answerToolRequest(
  request: ToolRequest,
  channel: Channel,
  movedShellFolder: () => string | undefined,
): Promise<object> {
  const { tool_name, tool_use_id, input } = request;
  if (tool_name === 'AskUserQuestion') return askQuestions(request, channel);
  // A `cd` lasts until Claude Code exits. After a restart, the bare command would act on another folder.
  const textAfterRestart = (): string => {
    const folder = tool_name === 'Bash' && movedShellFolder();
    return describeToolUse(tool_name, folder ? { command: `cd ${shellQuote(folder)} && ${input.command}` } : input);
  };
  const question = permissionQuestion(describeToolUse(tool_name, input), tool_use_id);
  // A command is shown without the rest of its input, which only for Bash cannot change what it does.
  const details = JSON.stringify(tool_name === 'Bash' ? input.dangerouslyDisableSandbox === true : input);
  const { decision, text } = await channel.ask({ ...question, details, textAfterRestart });
  if (decision === 'deny') return { behavior: 'deny', message: text ?? 'A person denied this.' };
  if (text) channel.sendToAgent(text);
  return { behavior: 'allow', updatedInput: input };
}
