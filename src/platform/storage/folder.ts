import { randomUUID } from 'node:crypto';
import { access, constants, mkdir, open, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { syncParents } from '../../lib/durable-files.js';
import { errorCode, isOutOfSpace } from '../../lib/errors.js';
import type { Keyring } from '../config/keyring.js';
import { DiskFull, isDiskFull } from './disk.js';
import type { ObjectStore, StoredObject } from './object-store.js';

/** Frozen: URLs that were already given out are signed over this text. */
function signedText(key: string, expires: string): string {
  return `object/${expires}/${key}`;
}

export function isValidObjectUrl(keyring: Keyring, key: string, expires: string, signature: string): boolean {
  return keyring.verify(signedText(key, expires), signature) && Number(expires) * 1000 > Date.now();
}

function ignoreMissing(error: unknown): undefined {
  if (!['ENOENT', 'ENOTDIR', 'ENAMETOOLONG'].includes(errorCode(error) ?? '')) throw error;
}

/** Objects as files. The API serves their signed URLs. */
export class FolderStore implements ObjectStore {
  constructor(
    private readonly root: string,
    private readonly apiUrl: string,
    private readonly keyring: Keyring,
  ) {}

  put(key: string, bytes: Buffer): Promise<void> {
    return this.putStream(key, bytes);
  }

  async putStream(key: string, bytes: AsyncIterable<Buffer> | Buffer): Promise<void> {
    const path = this.pathOf(key);
    const temporary = `${path}.${randomUUID()}.tmp`;
    try {
      await mkdir(dirname(path), { recursive: true, mode: 0o700 });
      const file = await open(temporary, 'w');
      await writeFile(file, bytes)
        .then(() => file.sync())
        .finally(() => file.close());
      await rename(temporary, path);
      await syncParents(path, dirname(this.root));
    } catch (error) {
      await rm(temporary, { force: true }).catch(ignoreMissing);
      const dataDir = dirname(this.root);
      // Node's recursive `mkdir` reports a lack of space as ENOENT.
      const lacksRoom = isOutOfSpace(error) || (errorCode(error) === 'ENOENT' && isDiskFull(dataDir));
      throw lacksRoom ? new DiskFull(dataDir, { cause: error }) : error;
    }
  }

  async get(key: string): Promise<StoredObject | undefined> {
    const file = await open(this.pathOf(key)).catch(ignoreMissing);
    if (!file) return undefined;
    const info = await file.stat();
    if (info.isFile()) return { size: info.size, stream: file.createReadStream() };
    await file.close();
    return undefined;
  }

  async *list(prefix: string): AsyncGenerator<string> {
    const entries = await readdir(this.pathOf(prefix), { recursive: true, withFileTypes: true }).catch(ignoreMissing);
    for (const entry of entries ?? [])
      if (entry.isFile()) yield relative(this.root, join(entry.parentPath, entry.name));
  }

  async removeAll(prefix: string): Promise<void> {
    const path = this.pathOf(prefix);
    // The object 'a' is not under the prefix 'a/'.
    if ((await stat(path).catch(ignoreMissing))?.isDirectory()) await rm(path, { recursive: true, force: true });
  }

  async signedUrl(key: string, seconds: number): Promise<string> {
    const expires = String(Math.ceil(Date.now() / 1000) + seconds);
    const query = new URLSearchParams({ key, expires, signature: this.keyring.sign(signedText(key, expires)) });
    return `${this.apiUrl}/objects?${query.toString()}`;
  }

  async check(): Promise<void> {
    await mkdir(this.root, { recursive: true, mode: 0o700 });
    await access(this.root, constants.W_OK);
  }

  private pathOf(key: string): string {
    const path = resolve(this.root, key);
    if (!path.startsWith(this.root + sep)) throw new Error(`The object key '${key}' leads out of the store.`);
    return path;
  }
}
