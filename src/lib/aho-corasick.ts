const ROOT = 0;

/** Where a scan stands. A stream keeps it from one chunk to the next. */
export interface ScanState {
  node: number;
}

function pairAt(bytes: Uint8Array, index: number): number {
  return (bytes[index]! << 8) | bytes[index + 1]!;
}

/**
 * Finds many byte strings at once, in time that is linear in the text. A search for each by itself takes minutes when
 * they are many, or long and repetitive.
 */
export class AhoCorasick {
  // The trie is kept in typed arrays, by node, because it has a node for each byte of each pattern.
  private readonly rootChildren = new Int32Array(256);
  /** Whether a pattern starts with these two bytes. Most text is skipped by this alone. */
  private readonly starts = new Uint8Array(256 * 256);
  private readonly label: Uint8Array;
  private readonly firstChild: Int32Array;
  private readonly sibling: Int32Array;
  /** The node of the longest proper suffix that is in the trie. */
  private readonly fallback: Int32Array;
  /** The length of the longest pattern that ends here. */
  private readonly matched: Int32Array;
  /** The length of the longest suffix that a pattern continues. */
  private readonly unfinished: Int32Array;
  private size = 1;

  /** Each pattern must have at least two bytes. */
  constructor(patterns: Uint8Array[]) {
    const capacity = patterns.reduce((sum, { length }) => sum + length, 1);
    this.label = new Uint8Array(capacity);
    this.firstChild = new Int32Array(capacity);
    this.sibling = new Int32Array(capacity);
    this.fallback = new Int32Array(capacity);
    this.matched = new Int32Array(capacity);
    this.unfinished = new Int32Array(capacity);
    for (const pattern of patterns) this.insert(pattern);
    this.linkSuffixes();
  }

  /** Calls `onMatch` with the longest pattern that ends at each place. `start` is negative if it began in an earlier chunk. */
  scan(bytes: Uint8Array, state: ScanState, onMatch: (start: number, end: number) => void): void {
    const { starts, matched } = this;
    let { node } = state;
    for (let end = 0; end < bytes.length;) {
      if (node === ROOT) while (end + 1 < bytes.length && starts[pairAt(bytes, end)] === 0) end++;
      node = this.step(node, bytes[end++] ?? 0);
      if (matched[node]) onMatch(end - (matched[node] ?? 0), end);
    }
    state.node = node;
  }

  /** How many of the last bytes that were scanned may be the start of a pattern. */
  pendingBytes({ node }: ScanState): number {
    return this.unfinished[node] ?? 0;
  }

  private child(node: number, byte: number): number {
    if (node === ROOT) return this.rootChildren[byte] ?? ROOT;
    let child = this.firstChild[node] ?? ROOT;
    while (child !== ROOT && this.label[child] !== byte) child = this.sibling[child] ?? ROOT;
    return child;
  }

  private step(from: number, byte: number): number {
    for (let node = from; ; node = this.fallback[node] ?? ROOT) {
      const child = this.child(node, byte);
      if (child !== ROOT || node === ROOT) return child;
    }
  }

  private insert(pattern: Uint8Array): void {
    this.starts[pairAt(pattern, 0)] = 1;
    let node = ROOT;
    pattern.forEach((byte, depth) => {
      this.unfinished[node] = depth;
      let child = this.child(node, byte);
      if (child === ROOT) {
        child = this.size++;
        this.label[child] = byte;
        this.sibling[child] = this.firstChild[node] ?? ROOT;
        this.firstChild[node] = child;
        if (node === ROOT) this.rootChildren[byte] = child;
      }
      node = child;
    });
    this.matched[node] = pattern.length;
  }

  /** Goes breadth first, because a node's suffix is nearer to the root than the node. */
  private linkSuffixes(): void {
    const queue = new Int32Array(this.size);
    for (let [head, tail] = [0, 1]; head < tail; head++) {
      const node = queue[head] ?? ROOT;
      for (let child = this.firstChild[node] ?? ROOT; child !== ROOT; child = this.sibling[child] ?? ROOT) {
        const suffix = node === ROOT ? ROOT : this.step(this.fallback[node] ?? ROOT, this.label[child] ?? 0);
        this.fallback[child] = suffix;
        this.matched[child] ||= this.matched[suffix] ?? 0;
        this.unfinished[child] ||= this.unfinished[suffix] ?? 0;
        queue[tail++] = child;
      }
    }
  }
}
