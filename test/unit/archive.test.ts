import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { pack } from 'tar-stream';
import { expect, onTestFinished, test } from 'vitest';
import { toBuffer } from '../../src/lib/archive/byte-paths.js';
import { extractArchive } from '../../src/lib/archive/extract-archive.js';
import { listTree } from '../../src/lib/archive/list-tree.js';
import { writeArchive } from '../../src/lib/archive/write-archive.js';
import { MAX_CHECKPOINT_BYTES, MAX_CHECKPOINT_FILES, withinLimits } from '../../src/runner/checkpoint/home-files.js';
import { tempFolder } from '../support/longhaul-process.js';

const { signal } = new AbortController();

function folders() {
  const top = tempFolder();
  onTestFinished(() => {
    execFileSync('chmod', ['-R', 'u+rwX', top]);
    fs.rmSync(top, { recursive: true });
  });
  const [from, to] = ['from', 'to'].map((name) => join(top, name));
  for (const folder of [from, to]) fs.mkdirSync(folder);
  const file = join(top, 'archive.tgz');
  const extract = (locate = (name) => `${to}/${name}`) => extractArchive(file, { locate, home: to, signal });
  return { from, to, file, extract, write: (entries) => writeArchive(file, entries, { home: from, signal }) };
}

/** Describes a file tree for comparison, without using the code under test. */
function describeTree(root, inodes = []) {
  return fs
    .readdirSync(toBuffer(root), 'latin1')
    .sort()
    .map((name) => {
      const path = toBuffer(`${root}/${name}`);
      const info = fs.lstatSync(path);
      const common = { name, mode: info.mode, seconds: Math.floor(info.mtimeMs / 1000) };
      if (info.isDirectory()) return { ...common, children: describeTree(`${root}/${name}`, inodes) };
      if (info.isSymbolicLink()) return { ...common, target: fs.readlinkSync(path, 'latin1') };
      if (!inodes.includes(info.ino)) inodes.push(info.ino);
      return { ...common, content: fs.readFileSync(path, 'latin1'), inode: inodes.indexOf(info.ino) };
    });
}

// Linux takes any bytes for a name; macOS refuses those that are not UTF-8, and folds letter case.
const anyBytes = fc.uint8Array({ minLength: 1, maxLength: 200, size: 'max' }).map((bytes) => Buffer.from(bytes));
const anyText = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 12 }).map((text) => Buffer.from(text));
const awkward = fc
  .constantFrom('@a', '-rf', ' ', 'a\nb', 'a\\b', '...', 'paxheader', 'x'.repeat(255), 'c:')
  .map((text) => Buffer.from(text));
const name = (process.platform === 'linux' ? fc.oneof(anyBytes, anyText, awkward) : awkward)
  .map((bytes) => bytes.toString('latin1').replace(/[\0/]/g, '_'))
  .filter((text) => text !== '.' && text !== '..');
const seconds = fc.integer({ min: 1, max: 2 ** 32 });
const { tree } = fc.letrec((tie) => ({
  tree: fc.uniqueArray(fc.tuple(name, tie('node')), { selector: ([key]) => key, maxLength: 5 }),
  node: fc.oneof(
    { maxDepth: 3 },
    fc.record({
      content: fc.uint8Array({ maxLength: 2000, size: 'max' }),
      mode: fc.constantFrom(0o644, 0o755, 0o400),
      seconds,
    }),
    fc.record({ target: fc.array(fc.oneof(name, fc.constantFrom('..', '')), { minLength: 2, maxLength: 3 }) }),
    fc.constant({ isHardLink: true }),
    fc.record({ children: tie('tree'), mode: fc.constantFrom(0o755, 0o700, 0o555), seconds }),
  ),
}));

function makeTree(root, nodes, files = []) {
  for (const [key, node] of nodes) {
    const path = toBuffer(`${root}/${key}`);
    if (node.target) fs.symlinkSync(toBuffer(node.target.join('/')), path);
    else if (node.isHardLink && files.length > 0) fs.linkSync(files.at(-1), path);
    else if (node.children) {
      fs.mkdirSync(path);
      makeTree(`${root}/${key}`, node.children, files);
    } else if (node.content) {
      fs.writeFileSync(path, node.content);
      files.push(path);
    }
    if (!node.mode) continue;
    fs.chmodSync(path, node.mode);
    fs.utimesSync(path, node.seconds, node.seconds);
  }
}

test('any file tree is the same after archiving and extracting', async () => {
  const property = fc.asyncProperty(tree, async (nodes) => {
    const { from, to, write, extract } = folders();
    makeTree(from, nodes);
    const { entries, omitted } = await listTree(from);
    expect([...omitted, ...(await write(entries))]).toEqual([]);
    await extract();
    expect(describeTree(to)).toEqual(describeTree(from));
  });
  await fc.assert(property, { seed: 14, numRuns: 100 });
});

test('files that grow, shrink, vanish or change type after the listing do not damage other files', async () => {
  const { from, to, write, extract } = folders();
  const large = Buffer.alloc(5_000_000, 'x');
  for (const each of ['changes', 'goes', 'grows', 'shrinks', 'stays']) fs.writeFileSync(join(from, each), large);
  const { entries } = await listTree(from);
  fs.rmSync(join(from, 'goes'));
  fs.rmSync(join(from, 'changes'));
  fs.mkdirSync(join(from, 'changes'));
  let size = large.length;
  const mutationTimer = setInterval(() => {
    fs.appendFileSync(join(from, 'grows'), 'y');
    fs.truncateSync(join(from, 'shrinks'), (size -= 10));
  }, 0);
  expect(await write(entries).finally(() => clearInterval(mutationTimer))).toEqual([]);
  await extract();
  expect(fs.readdirSync(to).sort()).toEqual(['changes', 'grows', 'shrinks', 'stays']);
  expect(fs.readFileSync(join(to, 'stays')).equals(large)).toBe(true);
  expect(fs.readFileSync(join(to, 'grows'), 'latin1').replace(/y*$/, '')).toHaveLength(large.length);
});

test('a symlink follows HOME to its new path, and a hard link is restored if its target is skipped', async () => {
  const { from, to, write, extract } = folders();
  fs.writeFileSync(join(from, 'a'), 'shared');
  fs.linkSync(join(from, 'a'), join(from, 'b'));
  fs.symlinkSync(join(from, 'b'), join(from, 'c'));
  await write((await listTree(from)).entries);
  await extract((each) => (each === 'a' ? undefined : `${to}/${each}`));
  expect(fs.readdirSync(to).sort()).toEqual(['b', 'c']);
  expect([fs.readlinkSync(join(to, 'c')), fs.readFileSync(join(to, 'c'), 'utf8')]).toEqual([join(to, 'b'), 'shared']);
});

test('a named pipe is reported as omitted, and is not stored', async () => {
  const { from } = folders();
  execFileSync('mkfifo', [join(from, 'pipe')]);
  expect(await listTree(from)).toEqual({ entries: [], omitted: ['pipe'] });
});

test('an archive that is cut short, or names a path outside its folder, is refused', async () => {
  const { from, file, write, extract } = folders();
  fs.writeFileSync(join(from, 'a'), crypto.getRandomValues(new Uint8Array(50_000)));
  await write((await listTree(from)).entries);
  fs.truncateSync(file, 20_000);
  await expect(extract()).rejects.toThrow(/end of/);

  const crafted = pack();
  crafted.entry({ name: '../outside' }, 'x');
  crafted.finalize();
  fs.writeFileSync(file, gzipSync(await buffer(crafted)));
  await expect(extract()).rejects.toThrow("it names the path '../outside'");
});

test('no archive changes anything outside its folder, whatever its entries are', async () => {
  const path = fc.constantFrom('a', 'a/', 'a/kept', 'a//kept', 'a/./kept', 'a/b', 'a/b/kept');
  const entry = fc.record({
    name: path,
    type: fc.constantFrom('symlink', 'symlink', 'directory', 'file', 'link'),
    to: path,
  });
  const property = fc.asyncProperty(fc.array(entry, { maxLength: 4 }), async (entries) => {
    const { from: outside, file, extract } = folders();
    fs.writeFileSync(join(outside, 'kept'), 'x');
    const describe = () => [fs.statSync(outside).mode, describeTree(outside)];
    const before = describe();
    const crafted = pack();
    for (const { name, type, to } of entries)
      crafted.entry({ name, type, mode: 0o711, linkname: { symlink: outside, link: to }[type] }, '');
    crafted.finalize();
    fs.writeFileSync(file, gzipSync(await buffer(crafted)));
    await extract().catch((error) => expect(error).toHaveProperty('syscall'));
    expect(describe()).toEqual(before);
  });
  await fc.assert(property, { seed: 15, numRuns: 60 });
});

test("a checkpoint's limits drop the largest files however deep the others are, and never half a repository", () => {
  const file = (path, size) => ({ name: path, size, isFolder: false });
  const data = Array.from({ length: MAX_CHECKPOINT_FILES }, (_, index) => file(`data/${index}`, 100 + index));
  expect(withinLimits([...data, file('app/src/deep/main.py', 2)]).dropped).toEqual([
    `data/${MAX_CHECKPOINT_FILES - 1}`,
  ]);

  const clone = [file('x/.git/HEAD', 20), file('x/.git/objects/pack', MAX_CHECKPOINT_BYTES), file('x/.gitignore', 5)];
  expect(withinLimits(clone)).toEqual({ kept: [clone[2]], dropped: ['x/.git'] });
});
