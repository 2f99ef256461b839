import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { parseHistory } from '../../src/features/session-history/import/parse.js';

const sessionId = randomUUID();
const read = async (rows) =>
  (await parseHistory(Buffer.from(rows.map((row) => JSON.stringify(row)).join('\n')))).history;
const eventsOf = async (rows) => (await read(rows)).events.map(({ event }) => event);
const textsOf = (events, role) => events.flatMap((event) => (event.role === role ? event.text : []));
const element = (tag, text) => `<${tag}>${text}</${tag}>`;

describe('Claude Code', () => {
  const row = (type, fields) => ({ type, uuid: randomUUID(), sessionId, ...fields });
  const text = (words) => ({ type: 'text', text: words });
  const user = (content, fields = {}) => row('user', { message: { role: 'user', content }, ...fields });
  const reply = (words = 'Done', fields = {}) => row('assistant', { message: { content: [text(words)], ...fields } });
  const system = (subtype, content) => row('system', { subtype, content });
  const queue = (operation, content) => ({ type: 'queue-operation', operation, sessionId, content });
  const attached = (prompt, fields = {}) =>
    row('attachment', { attachment: { type: 'queued_command', commandMode: 'prompt', prompt, ...fields } });
  const tool = (name, output, { input = {}, beside = [], is_error = false, ...fields } = {}) => {
    const id = randomUUID();
    return [
      row('assistant', { message: { content: [{ type: 'tool_use', id, name, input }] } }),
      user([{ type: 'tool_result', tool_use_id: id, content: output, is_error }, ...beside], fields),
    ];
  };
  const command = (name, args = '') =>
    [element('command-name', `/${name}`), element('command-message', name), element('command-args', args)].join('\n  ');
  const reminder = element('system-reminder', '\nThe date has changed.\n');
  const notification = element('task-notification', `\n${element('status', 'completed')}\n`);
  const image = { type: 'image', source: { type: 'base64', data: 'AAAA' } };
  const refused = "The user doesn't want to proceed with this tool use. The tool use was rejected.";
  const long = 'word '.repeat(400_000);

  test.each([
    [
      'a message typed during a turn',
      [queue('enqueue', 'Hurry'), queue('remove', 'Hurry'), attached('Hurry')],
      'Hurry',
    ],
    ['one with an image', [attached([text('See this'), image])], 'See this'],
    ['one that only the queue has', [queue('enqueue', 'Hurry'), queue('remove')], 'Hurry'],
    ['one that waited for the next turn', [queue('enqueue', 'Next'), queue('dequeue'), user('Next')], 'Next'],
    ['two that were sent as one', [queue('enqueue', 'One'), queue('enqueue', 'Two'), user('One\nTwo')], 'One\nTwo'],
    ['a queued command', [queue('enqueue', '/ship it'), user(command('ship', 'it'))], '/ship it'],
    ['a queued shell command', [queue('enqueue', 'ls'), user(element('bash-input', 'ls'))], '!ls'],
    [
      'a message inside a reminder',
      [user(element('system-reminder', '\nThe user sent the following message:\nStop\n\nPlease address it.\n'))],
      'Stop',
    ],
    ['a command with tags in its arguments', [user(command('fix', 'the <b> tag\nnow'))], '/fix the <b> tag\nnow'],
    ['a command that the CLI ran itself', [system('local_command', command('rename', 'Cart'))], '/rename Cart'],
    ['a command that does not exist', [system('informational', 'Unknown command: /shpi')], '/shpi'],
    ['a shell command', [user(element('bash-input', 'a <in >out'))], '!a <in >out'],
    ['a memory', [user(element('user-memory-input', 'Use tabs'))], '# Use tabs'],
    ['text beside an image', [user([image, text('What is it?')])], 'What is it?'],
    ['a remark on an approval', tool('Bash', 'ok', { beside: [text('Then commit')] }), 'Then commit'],
    ['text between reminders', [user(`${reminder}\n${reminder}\nGo on\n${reminder}`)], 'Go on'],
    ["text beside an editor's tags", [user([text(element('ide_opened_file', 'a.ts')), text('Why?')])], 'Why?'],
    ['text after a selection', [user(`${element('ide_selection', 'Lines 1 to 2')} Explain`)], 'Explain'],
    [
      'pasted text',
      [user('See\n\n<pasted_content id="1b3d">\nlog\n</pasted_content id="1b3d">\n\nok')],
      'See\nlog\nok',
    ],
    [
      'answers and notes',
      tool('AskUserQuestion', 'Answered.', {
        toolUseResult: { answers: { 'Colour?': 'Teal', 'Size?': 'L' }, annotations: { 'Size?': { notes: 'Or XL' } } },
      }),
      'Teal\nL\nOr XL',
    ],
    [
      'answers that are only in the output',
      tool('AskUserQuestion', 'User has answered your questions: "Colour?"="A "warm" red", "Size?"="L". Go on.'),
      'A "warm" red\nL',
    ],
    ['the reason for a refusal', tool('Edit', refused, { is_error: true, userFeedback: 'Not there' }), 'Not there'],
    [
      'a reason that is only in the output',
      tool('Edit', `${refused} To tell you how to proceed, the user said:\nNot\nthere`, { is_error: true }),
      'Not\nthere',
    ],
    [
      'a prompt that a hook blocked',
      [system('informational', 'UserPromptSubmit operation blocked by hook:\n[x]: No\n\n\nOriginal prompt: Deploy')],
      'Deploy',
    ],
    ['a very long message', [user(`${reminder}${long}`)], long],
    ...[
      '<div>is not centred</div>',
      '<system-reminder> is never closed',
      `What is ${element('system-reminder', 'this')}`,
      `Explain:\n${reminder}\nplease`,
      '<command-name> is a tag',
      '[Request interrupted by user] is what I see',
    ].map((words) => [words, [user(words)], words]),
    ["the CLI's own tags, typed", [user(reminder, { promptSource: 'typed', origin: { kind: 'human' } })], reminder],
  ])('keeps, once: %s', async (_kind, rows, typed) => {
    expect(textsOf(await eventsOf([reply(), rows].flat()), 'user')).toEqual([typed]);
  });

  test.each([
    ["a command's expansion", [user([text('Deploy to staging')], { isMeta: true })]],
    ["a command's output", [user(element('local-command-stdout', 'Set')), user(element('local-command-stderr', 'No'))]],
    ["a command's output in a system row", [system('local_command', element('local-command-stdout', 'Renamed'))]],
    ["a shell command's output", [user(element('bash-stdout', 'a.ts') + element('bash-stderr', ''))]],
    ['a caveat', [user(element('local-command-caveat', 'Run directly'))]],
    ['an older caveat', [user('Caveat: The messages below were generated by the user while running local commands.')]],
    ["hooks' output", [user('Stop hook feedback:\n[x]: Again'), user(element('user-prompt-submit-hook', 'Context'))]],
    [
      'interruptions',
      [user('[Request interrupted by user]'), user([text('[Request interrupted by user for tool use]')])],
    ],
    ['a refusal without a reason', tool('Edit', `${refused} STOP what you are doing.`, { is_error: true })],
    ['a refusal that a tool printed', tool('Bash', `${refused} To tell you how to proceed, the user said:\nHi`)],
    ['a compaction', [user('In short: all is well', { isCompactSummary: true })]],
    ['an older one', [user('This session is being continued from a previous conversation that ran out of context.')]],
    ['a notification', [queue('enqueue', notification), user(`${notification}\nRead the output file.`)]],
    ['a notification during a turn', [attached('Build done', { commandMode: 'task-notification' })]],
    ['a scheduled prompt', [queue('enqueue', 'Check CI'), user('Check CI', { isMeta: true })]],
    [
      "another agent's message",
      [user('Hi', { origin: { kind: 'peer' } }), attached('Ho', { origin: { kind: 'peer' } })],
    ],
    ["a teammate's", [user('<teammate-message teammate_id="a">\nHi\n</teammate-message>')]],
    ["a sub-agent's prompt", [user('List the folders', { isSidechain: true })]],
    ['an approved plan', [user('Implement the following plan:\n\nSteps', { planContent: 'Steps' })]],
    ['reminders', [user(reminder), ...tool('Read', 'ok', { beside: [text(reminder)] })]],
    ['a loaded tool', tool('ToolSearch', '', { beside: [text('Tool loaded.')] })],
  ])("does not show as the user's: %s", async (_kind, rows) => {
    expect(textsOf(await eventsOf([user('Hello'), ...rows]), 'user')).toEqual(['Hello']);
  });

  test('keeps both branches of a rewind, and a message that was typed twice', async () => {
    const root = reply();
    const branch = (words) => user(words, { parentUuid: root.uuid });
    const rows = [root, branch('Left'), branch('Right'), queue('enqueue', 'Right'), attached('Right')];
    expect(textsOf(await eventsOf(rows), 'user')).toEqual(['Left', 'Right', 'Right']);
  });

  test("keeps what a shell command printed as a tool's output, and leaves out a reply that no model gave", async () => {
    const rows = [
      user(element('bash-stdout', 'a &lt;b&gt;') + element('bash-stderr', 'oops')),
      reply('No response requested.', { model: '<synthetic>' }),
    ];
    expect(await eventsOf(rows)).toMatchObject([{ type: 'tool_result', output: 'a <b>\noops' }]);
  });

  test('follows the list of TaskCreate and TaskUpdate', async () => {
    const create = (id, subject) => tool('TaskCreate', `Task #${id} created`, { input: { subject } });
    const update = (taskId, status) => tool('TaskUpdate', 'Updated', { input: { taskId, status } });
    const rows = [
      create(1, 'Read'),
      create(2, 'Drop'),
      create(3, 'Ship'),
      update('1', 'completed'),
      update('2', 'deleted'),
    ];
    expect((await eventsOf(rows.flat())).at(-1).items).toEqual([
      { text: 'Read', status: 'completed' },
      { text: 'Ship', status: 'pending' },
    ]);
  });

  const prompt = user('Add a dark theme');
  const summary = (words, leafUuid) => ({ type: 'summary', summary: words, leafUuid });
  const generated = (aiTitle, id = sessionId) => ({ type: 'ai-title', aiTitle, sessionId: id });
  const custom = (customTitle, id = sessionId) => ({ type: 'custom-title', customTitle, sessionId: id });

  test.each([
    ["not another session's summary", [summary('Invoices', randomUUID()), prompt], 'Add a dark theme'],
    ["nor another session's titles", [custom('A', 'other'), generated('B', 'other'), prompt], 'Add a dark theme'],
    ['its own summary', [summary('Invoices', randomUUID()), summary('Theme', prompt.uuid), prompt], 'Theme'],
    ['its latest generated title', [summary('A', prompt.uuid), generated('B'), prompt, generated('C')], 'C'],
    ["a person's latest title", [custom('A'), prompt, custom('<Mine>'), generated('B')], '<Mine>'],
    ['a title that was taken back', [generated('B'), prompt, custom('A'), custom('')], 'B'],
    ['a command that was answered', [user(command('deploy', 'staging')), reply(), user('Thanks')], '/deploy staging'],
    [
      'the first prompt after housekeeping',
      [user(command('model', 'haiku')), user(element('bash-input', 'ls')), user(command('init')), reply(), prompt],
      'Add a dark theme',
    ],
    ["not a sub-agent's prompt", [user(command('init')), user('List', { isSidechain: true }), reply()], '/init'],
    ['a prompt behind tags and an image', [user(`${reminder}[Image #1] Fix this`)], 'Fix this'],
    ['a prompt that begins with a tag', [user('<div> is off'), reply(), prompt], '<div> is off'],
    ['a prompt that begins with a path', [user('/etc/hosts is wrong'), prompt], '/etc/hosts is wrong'],
    ["the agent's words, if nothing was typed", [user([image]), reply('A cat')], 'A cat'],
  ])('names a session: %s', async (_kind, rows, name) => {
    expect((await read(rows)).name).toBe(name);
  });
});

describe('Gemini CLI', () => {
  const header = { sessionId, projectHash: 'f00d', kind: 'main' };
  const parts = (texts) => [texts].flat().map((text) => ({ text }));
  const user = (texts, shown = undefined) => ({
    id: randomUUID(),
    type: 'user',
    content: parts(texts),
    displayContent: shown && parts(shown),
  });
  const reply = (content) => ({ id: randomUUID(), type: 'gemini', content });
  const tool = (name, output) => {
    const id = randomUUID();
    const result = [{ functionResponse: { id, name, response: { output } } }];
    return [
      { ...reply(''), toolCalls: [{ id, name, args: {}, result }] },
      { ...user([]), content: result },
    ];
  };
  const hook = element('hook_context', 'On main');
  const files = [
    '\n--- Content from referenced files ---',
    '\nContent from @a.ts:\n',
    'let a',
    '\n--- End of content ---',
  ];
  const shell =
    'I ran the following shell command:\n```sh\necho \\`pwd\\`\n```\n\nThis produced the following result:\n```\n/srv\n```';
  const first = user('As typed');

  test.each([
    ['a command, not its expansion', [user(['Deploy to staging', hook], '/deploy staging')], ['/deploy staging']],
    ['a command that expands anew', [user('Diff 1', '/review'), user('Diff 2', '/review')], ['/review', '/review']],
    ['a prompt, not the files that it names', [user(['Read @a.ts', ...files])], ['Read @a.ts']],
    ['the same in one string', [{ ...user([]), content: `Read @a.ts${files.join('')}` }], ['Read @a.ts']],
    ["a prompt behind a hook's output", [user(`${hook}\n\nGo`)], ['Go']],
    ['a prompt whose displayed form is blank', [user('Go', [''])], ['Go']],
    ['a prompt before it', [user(['Go', hook]), user(['Go', hook], 'Go')], ['Go', 'Go']],
    ['a prompt that begins with a tag', [user('<div>Hi</div>')], ['<div>Hi</div>']],
    ['a shell command', [user(shell)], ['!echo `pwd`']],
    ['a hint during a turn', [user('User steering update:\n<user_input>\nHurry\n</user_input>\nInternal')], ['Hurry']],
    ['answers', tool('ask_user', JSON.stringify({ answers: { 0: 'Teal', 1: 'L' } })), ['Teal\nL']],
    [
      'why a plan was refused',
      tool('exit_plan_mode', 'Plan rejected. User feedback: Too long\n\nThe plan is stored at: p.md'),
      ['Too long'],
    ],
    ['a message that was rewound', [first, { $rewindTo: first.id }, user('Anew')], ['As typed', 'Anew']],
    [
      'a message that was shortened for the model',
      [first, { $patch: { updates: [{ id: first.id, content: parts('As') }] } }],
      ['As typed'],
    ],
    ['a prompt once, though a hook made the model go on', [user('Go'), reply('No'), user('Try again', 'Go')], ['Go']],
    [
      "none of the CLI's own text",
      [
        element('session_context', '\nThis is the Gemini CLI.\n'),
        'This is the Gemini CLI. We are setting up the context for our chat.\nToday is Monday.',
        "Here is the user's editor context as a JSON object. This is for your information only.",
        "Here is a summary of changes in the user's editor context, in JSON format. This is for your information only.",
        '- **Workspace Directories:**\n  - /srv',
        'System: Please continue.',
        'System: Potential loop detected. Details: none',
        `Background execution update:\n${element('background_output', 'ok')}\n\nAcknowledge it.`,
        'User has manually exited Plan Mode. Switching to Default mode.',
        element('state_snapshot', 'So far'),
        hook,
      ].map((words) => user(words)),
      [],
    ],
  ])('keeps %s', async (_kind, rows, typed) => {
    expect(textsOf(await eventsOf([header, reply('Hello'), ...rows]), 'user')).toEqual(typed);
  });

  test('a compression adds no messages, and hides none that are typed after it', async () => {
    const before = [header, first, reply('One'), user('Go on'), reply('Two')];
    const summary = [user('In short'), reply(parts('Got it. Thanks for the additional context!'))];
    const copies = [user('Go on'), reply(parts('Two')), { $patch: { removeIds: [first.id] } }];
    const events = await eventsOf([...before, ...summary, ...copies, user('Go on'), reply('Two')]);
    expect(events.map(({ text }) => text)).toEqual(['As typed', 'One', 'Go on', 'Two', 'Go on', 'Two']);
  });

  test("a shell command's output is a tool result, and the session is named after the first prompt", async () => {
    const { name, events } = await read([header, user(element('session_context', 'x')), user(shell), first]);
    expect([name, events[1].event]).toMatchObject(['As typed', { type: 'tool_result', output: '/srv' }]);
  });
});
