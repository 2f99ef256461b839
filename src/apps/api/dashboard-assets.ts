import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { ApiError } from '../../contract/api/errors.js';
import { sha256 } from '../../lib/hashing.js';
import { packageFile } from '../../platform/config/package-files.js';

const TYPES = new Map([
  ['index.html', 'text/html; charset=utf-8'],
  ['main.js', 'text/javascript; charset=utf-8'],
  ['main.css', 'text/css; charset=utf-8'],
  ['icon.svg', 'image/svg+xml'],
]);

/** Nothing inline and nothing from another host. With Trusted Types, only the sanitiser can turn text into markup. */
export const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors'].map((name) => `${name} 'none'`),
  "require-trusted-types-for 'script'",
  'trusted-types dompurify',
].join('; ');

export interface Asset {
  type: string;
  etag: string;
  bytes: Buffer;
  gzipped: Buffer;
}

const loaded = new Map<string, Asset>();

/** One of the dashboard's built files. */
export async function readAsset(name: string): Promise<Asset> {
  const type = TYPES.get(name);
  if (!type) throw new ApiError('not_found', 'The dashboard has no such file.');
  let asset = loaded.get(name);
  if (!asset) {
    const bytes = await readFile(packageFile(`dist/ui/${name}`));
    asset = { type, etag: `W/"${sha256(bytes).slice(0, 16)}"`, bytes, gzipped: await promisify(gzip)(bytes) };
    loaded.set(name, asset);
  }
  return asset;
}
