// Runs agent.py as a task's own program. In a cluster, put it in an image and give `agent_image` instead.
import { fileURLToPath } from 'node:url';
import { Longhaul } from 'longhaul/client';

const longhaul = new Longhaul();
const { task_id: id } = await longhaul.submit({
  command: ['python3', fileURLToPath(new URL('agent.py', import.meta.url))],
  instructions: 'Count the words in this sentence.',
  force: true,
});

const record = await longhaul.wait(id);
console.log(`${record.status}: ${record.result_text ?? record.error}`);
