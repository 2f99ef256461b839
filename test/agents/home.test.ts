import { describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { useRepositories } from './repositories.js';

const stack = useRepositories({ LONGHAUL_CHECKPOINT_SECONDS: '1' });
const { run, resume, repository } = stack;

describe.concurrent("a session's HOME", () => {
  test('comes back with hard links, empty and read-only folders, odd names, times and a local clone', async () => {
    const look = `find . -path ./.longhaul -prune -o -path ./tmp -prune -o -name '[abe]*' -printf '%p %y %m %n %TY\\n' | grep -av clone/ | sort | od -c
      cat into-home; git -C clone log --format=%s`;
    const script = `echo x > a; ln a b; ln -s ~/a into-home; mkdir -p empty/e2 "$(printf 'b\\351')"; touch -d 2001-01-01 "$(printf 'b\\351/a\\377')"
      chmod 555 empty; git clone -q ${repository().path} clone`;
    const first = await run(`set -e; ${script}; ${look}`);
    expect([first.warnings, first.result_text]).toEqual([[], expect.stringMatching(/\nx\nFirst\n$/)]);
    expect((await resume(first, look)).result_text).toBe(first.result_text);
  });

  test('forgets a file that was deleted, even the last one', async () => {
    const first = await run('touch only');
    await resume(first, 'rm only');
    expect((await resume(first, 'ls only || echo gone')).result_text).toBe('gone\n');
  });

  test("keeps a script's own files in ~/configs, beside the task's configs as they are now", async () => {
    await stack.longhaul.put('configs', 'team', { content: 'old' });
    const first = await run('echo mine > configs/app.yaml; echo changed > configs/team', { configs: ['team'] });
    await stack.longhaul.put('configs', 'team', { content: 'new' });
    expect((await resume(first, 'cat configs/*')).result_text).toBe('mine\nnew');
  });

  test('is saved while a log in it grows', async () => {
    const { longhaul } = stack;
    const script = `if [ "$LONGHAUL_ATTEMPT_NUMBER" = 2 ]; then cat work.txt; head -n 1 ~/server.log; exit; fi
      yes 'GET / 200' | head -c 5000000 > ~/server.log; while :; do echo 'GET / 404' >> ~/server.log; sleep 0.01; done &
      echo work > work.txt; echo "runner=$PPID."; sleep 600`;
    const id = await longhaul.submit(script, { workspace: { repo: repository().url } });
    const [, runner] = await longhaul.untilLog(id, /runner=(\d+)\./);
    // Each checkpoint is stored before its patch.
    await eventually(async () => expect(String(await stack.patchOf({ task_id: id }))).toContain('+work'));
    process.kill(Number(runner), 'SIGKILL');
    expect(await longhaul.client.wait(id)).toMatchObject({ attempt: 2, result_text: 'work\nGET / 200\n' });
  });

  test('warns about files that are not saved, at the end and again on the resume', async () => {
    const first = await run('truncate -s 300M huge; mkfifo pipe; touch .notes; mkdir .cache; echo kept > small');
    expect(first.warnings).toEqual([
      expect.stringMatching(/at most 256 MiB .* the largest are left out: huge\.$/),
      expect.stringMatching(/a pipe, socket or device: pipe\.$/),
      expect.stringMatching(/dot-files.*: \.notes\.$/),
    ]);
    const next = await resume(first, 'cat small');
    expect([next.result_text, next.warnings[0]]).toEqual([
      'kept\n',
      expect.stringMatching(/^This attempt resumed without.*huge/),
    ]);
  });
});
