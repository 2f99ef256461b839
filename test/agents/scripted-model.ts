import { once } from 'node:events';
import { createServer } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import { WIRE_FORMATS } from './wire-formats.js';

/**
 * A mock model API for all four CLIs. It plays a script, one step for each request:
 * `{ shell }` calls the CLI's shell tool, `{ tool, input }` any tool, `{ text }` answers, `{ status }` fails, and
 * `{ hang: true }` never answers. With `hangAfter`, an answer stops after that many events.
 * A step may be a function of the request's body. The last step repeats.
 */
export async function startScriptedModel(steps, { host = '127.0.0.1' } = {}) {
  const requests = [];
  const server = createServer((request, response) => {
    void readText(request).then(async (body) => {
      const format = WIRE_FORMATS.find(({ path }) => path.test(request.url));
      if (!format || request.method !== 'POST') return void response.writeHead(404).end('{}');
      const plainReply = format.plainReply?.(request.url, body);
      if (plainReply)
        return void response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(plainReply));
      requests.push({ body, headers: request.headers, url: request.url });
      const next = steps[Math.min(requests.length, steps.length) - 1];
      const step = typeof next === 'function' ? await next(body) : next;
      if (step.hang) return;
      if (step.status) {
        const error = { code: step.status, type: 'authentication_error', message: 'The made-up key is not valid' };
        response.writeHead(step.status, { 'content-type': 'application/json' });
        return void response.end(JSON.stringify({ type: 'error', error }));
      }
      const call = step.shell ? format.shell(step.shell) : step.tool && { name: step.tool, input: step.input };
      const reply = { id: `${requests.length}x${Date.now()}`, call, parts: [step.text ?? []].flat() };
      response.writeHead(200, { 'content-type': 'text/event-stream' });
      for (const event of format.events(reply).slice(0, step.hangAfter)) {
        const data = typeof event === 'string' ? event : JSON.stringify(event);
        response.write(`${event.type ? `event: ${event.type}\n` : ''}data: ${data}\n\n`);
      }
      if (!step.hangAfter) response.end();
    });
  }).listen(0, host);
  await once(server, 'listening');
  const url = `http://${host}:${server.address().port}`;
  return {
    url,
    requests,
    /** The task request fields that point a CLI at this model. */
    fieldsFor: (agent) => ({ agent, ...fieldsFor(url)[agent] }),
    stop: () => new Promise((resolve) => (server.close(resolve), server.closeAllConnections())),
  };
}

/** Plays `lead` to the agent whose instructions contain the word LEAD, and `sub` to its sub-agents. */
export function withSubAgent(lead, sub) {
  const scripts = [lead, sub].map((steps) => ({ steps, at: 0 }));
  return [
    (body) => {
      const script = scripts[body.includes('LEAD') ? 0 : 1];
      const step = script.steps[Math.min(script.at++, script.steps.length - 1)];
      return typeof step === 'function' ? step(body) : step;
    },
  ];
}

/** The tool call that starts a sub-agent in each CLI. It runs in the background if the CLI supports that. */
export const START_SUB_AGENT = {
  claude: { tool: 'Agent', input: { description: 'Part', prompt: 'Do the part.', subagent_type: 'general-purpose' } },
  gemini: { tool: 'invoke_agent', input: { agent_name: 'generalist', prompt: 'Do the part.' } },
  codex: { tool: 'multi_agent_v1.spawn_agent', input: { message: 'Do the part.' } },
  copilot: {
    tool: 'task',
    input: {
      description: 'Part',
      prompt: 'Do the part.',
      agent_type: 'general-purpose',
      name: 'part',
      mode: 'background',
    },
  },
};

export const FAKE_KEY = 'made-up-key-0123456789';

const fieldsFor = (url) => ({
  claude: { env: { ANTHROPIC_BASE_URL: url, ANTHROPIC_API_KEY: FAKE_KEY } },
  gemini: { model: 'gemini-2.5-pro', env: { GOOGLE_GEMINI_BASE_URL: url, GEMINI_API_KEY: FAKE_KEY } },
  codex: { model: 'scripted', env: { OPENAI_BASE_URL: `${url}/v1`, OPENAI_API_KEY: FAKE_KEY } },
  copilot: {
    model: 'gpt-4.1',
    env: { COPILOT_PROVIDER_BASE_URL: `${url}/v1`, COPILOT_PROVIDER_API_KEY: FAKE_KEY },
  },
});
