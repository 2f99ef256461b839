// As it comes, PGlite never syncs a file, and runs on after PostgreSQL has panicked. This corrects both.
import { closeSync, fsyncSync } from 'node:fs';
import { PGlite } from '@electric-sql/pglite';
import { NodeFS } from '@electric-sql/pglite/nodefs';

/** `-F` turns fsync off. The default method for the write-ahead log is fdatasync, which Emscripten ignores. */
const START_PARAMS = [...PGlite.defaultStartParams.filter((param) => param !== '-F'), '-c', 'wal_sync_method=fsync'];

/** The parts of Emscripten's file system that are used here. `nfd` is Node's descriptor of an open file. */
interface EmscriptenFiles {
  FS: { streams: ({ nfd?: number } | null)[] };
  NODEFS: {
    stream_ops: { fsync?: (stream: { nfd: number }) => number };
    tryFSOperation(operation: () => void): void;
  };
}

class SyncingFolder extends NodeFS {
  private files: EmscriptenFiles | undefined;
  hasAborted = false;

  override async init(...[pglite, options]: Parameters<NodeFS['init']>): ReturnType<NodeFS['init']> {
    const addFsync = (module: unknown): void => {
      const { NODEFS } = (this.files = module as EmscriptenFiles);
      NODEFS.stream_ops.fsync = ({ nfd }) => (NODEFS.tryFSOperation(() => fsyncSync(nfd)), 0);
    };
    const onAbort = (): void => void (this.hasAborted = true);
    return super.init(pglite, { ...options, onAbort, preRun: [...(options.preRun ?? []), addFsync] });
  }

  closeDescriptors(): void {
    const streams = this.files?.FS.streams.splice(0) ?? [];
    for (const descriptor of new Set(streams.flatMap((stream) => stream?.nfd ?? []))) closeSync(descriptor);
  }
}

export class DurablePglite extends PGlite {
  private constructor(private readonly folder: SyncingFolder) {
    super({ fs: folder, startParams: START_PARAMS });
  }

  static async open(path: string): Promise<DurablePglite> {
    const folder = new SyncingFolder(path);
    const pglite = new DurablePglite(folder);
    await pglite.waitReady.catch((error: unknown) => {
      folder.closeDescriptors();
      throw error;
    });
    return pglite;
  }

  /** PostgreSQL panics when it cannot write its log. Only a new instance can go on, by recovering from that log. */
  get hasCrashed(): boolean {
    return this.folder.hasAborted;
  }

  /** A crashed instance still holds its locks, so another message could make it spin for ever. */
  override execProtocolRawSync(message: Uint8Array): ReturnType<PGlite['execProtocolRawSync']> {
    const answer = this.hasCrashed ? undefined : super.execProtocolRawSync(message);
    if (!answer || this.hasCrashed) throw new Error('The embedded database crashed, and will be opened again.');
    return answer;
  }

  override async close(): Promise<void> {
    if (this.hasCrashed) this.folder.closeDescriptors();
    else await super.close();
  }
}
