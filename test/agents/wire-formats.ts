// The four providers' streaming formats, as far as the CLIs need them. Every reply costs 100 tokens in and 20 out.
const [IN, OUT] = [100, 20];

const anthropic = {
  path: /^\/v1\/messages/,
  plainReply: (url) => url.includes('count_tokens') && { input_tokens: IN },
  shell: (command) => ({ name: 'Bash', input: { command } }),
  events: ({ id, call, parts }) => [
    {
      type: 'message_start',
      message: {
        id: `msg_${id}`,
        type: 'message',
        role: 'assistant',
        model: 'claude-sonnet-4-5',
        content: [],
        usage: { input_tokens: IN, output_tokens: 1 },
      },
    },
    {
      type: 'content_block_start',
      index: 0,
      content_block: call
        ? { type: 'tool_use', id: `toolu_${id}`, name: call.name, input: {} }
        : { type: 'text', text: '' },
    },
    ...(call
      ? [{ type: 'input_json_delta', partial_json: JSON.stringify(call.input) }]
      : parts.map((text) => ({ type: 'text_delta', text }))
    ).map((delta) => ({ type: 'content_block_delta', index: 0, delta })),
    { type: 'content_block_stop', index: 0 },
    { type: 'message_delta', delta: { stop_reason: call ? 'tool_use' : 'end_turn' }, usage: { output_tokens: OUT } },
    { type: 'message_stop' },
  ],
};

const google = {
  path: /^\/v1beta\/models/,
  plainReply: (url) =>
    !url.includes(':streamGenerateContent') && {
      totalTokens: IN,
      usageMetadata: { promptTokenCount: IN, candidatesTokenCount: OUT, totalTokenCount: IN + OUT },
      candidates: [{ content: { role: 'model', parts: [{ text: '{}' }] }, finishReason: 'STOP' }],
    },
  shell: (command) => ({ name: 'run_shell_command', input: { command } }),
  events: ({ call, parts }) =>
    (call ? [{ functionCall: { name: call.name, args: call.input } }] : parts.map((text) => ({ text }))).map(
      (part, index, all) => ({
        candidates: [
          { content: { role: 'model', parts: [part] }, ...(index === all.length - 1 && { finishReason: 'STOP' }) },
        ],
        usageMetadata: { promptTokenCount: IN, candidatesTokenCount: OUT, totalTokenCount: IN + OUT },
      }),
    ),
};

const responses = {
  path: /^\/v1\/responses/,
  shell: (cmd) => ({ name: 'exec_command', input: { cmd } }),
  events({ id, call, parts }) {
    const item = call
      ? {
          type: 'function_call',
          id: `fc_${id}`,
          call_id: `call_${id}`,
          namespace: call.name.split('.').at(-2),
          name: call.name.split('.').at(-1),
          arguments: JSON.stringify(call.input),
        }
      : {
          type: 'message',
          id: `msg_${id}`,
          role: 'assistant',
          content: [{ type: 'output_text', text: parts.join('') }],
        };
    const usage = { input_tokens: IN, output_tokens: OUT, total_tokens: IN + OUT };
    return [
      { type: 'response.created', response: { id: `resp_${id}` } },
      { type: 'response.output_item.added', output_index: 0, item: call ? item : { ...item, content: [] } },
      ...parts.map((delta) => ({ type: 'response.output_text.delta', item_id: item.id, delta })),
      { type: 'response.output_item.done', output_index: 0, item },
      { type: 'response.completed', response: { id: `resp_${id}`, usage } },
    ];
  },
};

const chat = {
  path: /^\/v1\/chat\/completions/,
  shell: (command) => ({ name: 'bash', input: { command, description: 'A scripted step' } }),
  events({ id, call, parts }) {
    const chunk = (delta, finish_reason = null) => ({
      id: `chat_${id}`,
      object: 'chat.completion.chunk',
      created: 1,
      model: 'gpt-4.1',
      choices: [{ index: 0, delta, finish_reason }],
    });
    const tool = call && {
      index: 0,
      id: `call_${id}`,
      type: 'function',
      function: { name: call.name, arguments: JSON.stringify(call.input) },
    };
    return [
      chunk({ role: 'assistant', ...(tool && { tool_calls: [tool] }) }),
      ...parts.map((content) => chunk({ content })),
      {
        ...chunk({}, call ? 'tool_calls' : 'stop'),
        usage: { prompt_tokens: IN, completion_tokens: OUT, total_tokens: IN + OUT },
      },
      '[DONE]',
    ];
  },
};

export const WIRE_FORMATS = [anthropic, google, responses, chat];
