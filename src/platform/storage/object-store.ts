import type { Readable } from 'node:stream';

export interface StoredObject {
  size: number;
  stream: Readable;
}

/** Every method throws `StoreUnavailable` when a retry may help, and a plain error when it will not. */
export interface ObjectStore {
  put(key: string, bytes: Buffer, contentType: string): Promise<void>;
  /** Holds only a few mebibytes at a time. If the source throws, so does this, and no object is made. */
  putStream(key: string, source: AsyncIterable<Buffer>): Promise<void>;
  /** Undefined when there is no such object. */
  get(key: string): Promise<StoredObject | undefined>;
  /** The keys of the objects under a prefix that ends in '/'. */
  list(prefix: string): AsyncIterable<string>;
  /** Removes every object under a prefix that ends in '/'. */
  removeAll(prefix: string): Promise<void>;
  /** A URL from which an agent can download the object without credentials. */
  signedUrl(key: string, seconds: number): Promise<string>;
  check(): Promise<void>;
}

export class StoreUnavailable extends Error {}
