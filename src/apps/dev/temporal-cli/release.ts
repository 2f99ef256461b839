import { createHash } from 'node:crypto';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { download, UnreachableError } from './download.js';
import { progressBar } from './progress-bar.js';

export interface Release {
  /** The folder that holds the asset and `checksums.txt`. */
  baseUrl: string;
  asset: string;
  silenceMs: number;
}

const TAR_BLOCK = 512;

/** Returns the `temporal` program from a release's archive, checked against the release's checksums. */
export async function programFromRelease(
  { baseUrl, asset, silenceMs }: Release,
  progress: NodeJS.WriteStream,
): Promise<Uint8Array> {
  const checksums = await download(`${baseUrl}/checksums.txt`, silenceMs);
  const expected = publishedChecksum(checksums.toString(), asset);
  // A proxy's "blocked" page often comes with status 200.
  if (!expected) throw new UnreachableError(`${baseUrl}/checksums.txt does not list ${asset}`);

  const archive = await download(`${baseUrl}/${asset}`, silenceMs, progressBar(progress));
  const actual = createHash('sha256').update(archive).digest('hex');
  if (actual !== expected) {
    throw new Error(
      `Checksum mismatch: ${asset} has sha256 ${actual}, but the release publishes ${expected}; ` +
        'try again, or install the Temporal CLI yourself and set TEMPORAL_CLI_PATH.',
    );
  }

  const program = fileInTar(await promisify(gunzip)(archive), 'temporal');
  if (!program) throw new Error(`${asset} holds no program named temporal; install it and set TEMPORAL_CLI_PATH.`);
  return program;
}

function publishedChecksum(checksums: string, asset: string): string | undefined {
  const rows = checksums.split('\n').map((line) => line.trim().split(/\s+\*?/));
  return rows.find(([, name]) => name === asset)?.[0];
}

/** A tar entry is a header block (name at byte 0, octal size at 124), then the content in whole blocks. */
function fileInTar(tar: Buffer, name: string): Buffer | undefined {
  let header = 0;
  while (tar[header]) {
    const content = header + TAR_BLOCK;
    const size = parseInt(tar.toString('ascii', header + 124, header + 136), 8);
    if (tar.toString('utf8', header, header + 100).split('\0')[0] === name)
      return tar.subarray(content, content + size);
    header = content + Math.ceil(size / TAR_BLOCK) * TAR_BLOCK;
  }
  return undefined;
}
