/** An agent that prints its token and waits, for tasks that Longhaul submits by itself. */
export const MOCK_AGENT = { command: ['sh', '-c', 'echo "token=$CALLBACK_TOKEN."; exec sleep 600'] };

/** Lets the test make the agent's API calls for a task of MOCK_AGENT. */
export async function attachToAgent(longhaul, id, { attempt = undefined } = {}) {
  const [, token] = await longhaul.untilLog(id, /token=(\w+)\./, undefined, attempt);
  async function post(path, body) {
    const { status, text } = await longhaul.http('POST', `/api/v1/tasks/${id}/${path}`, body, { token });
    if (status !== 200) throw new Error(`${path}: ${status} ${text}`);
  }
  let offset = 0;
  async function emit(...events) {
    await post('agent/events', { offset, events });
    offset += events.length;
  }
  const asked = { kind: 'question', text: 'Go on?' };
  return {
    id,
    brief: (await longhaul.http('GET', `/api/v1/tasks/${id}/brief`)).body,
    emit,
    ask: (question_id) => emit({ type: 'question', question_id, ...asked, options: [] }),
    offerToPark: (question_id) =>
      post('agent/park', {
        question_id,
        asked: { ...asked, digest: '' },
        answered: [],
        folders: [],
        denied: [],
        unread: [],
        auto_accepts: 0,
        will_wake: false,
      }),
    async end(callback = { status: 'completed' }, result = undefined) {
      if (result) await post('result', result);
      await post('callback', callback);
    },
  };
}
