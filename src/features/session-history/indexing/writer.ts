import type { Db } from '../../../platform/db/schema.js';
import type { IndexRow } from '../../../platform/db/tables/search.js';
import { SEGMENT_ENTRIES } from '../search/index-format.js';
import {
  acquireLease,
  clearIndex,
  extendIndex,
  findStemsFrom,
  releaseLease,
  type IndexState,
  type NewEntry,
} from '../store/search-index.js';
import type { Entry } from './entries.js';
import type { Progress, Reading } from './progress.js';
import { stemEntries, termsOf } from './terms.js';

const SEGMENT_CHARACTERS = 1_000_000;
/** A last segment shorter than this is rewritten with the new entries, so that a live session has few segments. */
const SHORT_SEGMENT_CHARACTERS = 64_000;

/** Another process took the session over, or it was deleted. */
export class LeaseLost extends Error {}

function stillHeld(row: IndexRow | undefined): IndexRow {
  if (!row) throw new LeaseLost();
  return row;
}

function segmentOf(position: number): number {
  return Math.floor(position / SEGMENT_ENTRIES);
}

/** Holds the lease on a session's index. Each write renews the lease. */
export class IndexWriter {
  progress: Progress;
  /** When false, the transcript is stored without stems, so no search finds it. */
  searchable = true;

  private constructor(
    private readonly db: Db,
    public row: IndexRow,
  ) {
    this.progress = structuredClone(row.progress) as Progress;
  }

  /** Returns undefined while another writer holds the lease, and if the session was deleted. */
  static async claim(db: Db, key: number): Promise<IndexWriter | undefined> {
    const row = await acquireLease(db, key);
    return row && new IndexWriter(db, row);
  }

  async clear(): Promise<void> {
    this.progress = {};
    this.row = stillHeld(await clearIndex(this.db, this.row));
  }

  /** Stores what is read, about one segment in each statement. */
  async write(reading: Reading, signal: AbortSignal | undefined): Promise<void> {
    let batch: Entry[] = [];
    let characters = 0;
    for await (const entries of reading) {
      for (const entry of entries) characters += entry.text.length;
      batch.push(...entries);
      if (characters < SEGMENT_CHARACTERS && batch.length < SEGMENT_ENTRIES) continue;
      await this.append(batch);
      signal?.throwIfAborted();
      [batch, characters] = [[], 0];
    }
    if (batch.length > 0) await this.append(batch);
  }

  async release(db: Db, state: IndexState = {}): Promise<void> {
    stillHeld(await releaseLease(db, this.row, state));
  }

  /** The progress is saved in the same statement as the entries, so that they agree after a crash. */
  private async append(entries: Entry[]): Promise<void> {
    const stems = this.searchable ? await stemEntries(this.db, entries) : [];
    let { next_position: next, segment_characters: characters, message_count } = this.row;
    const segments = new Map<number, NewEntry[]>();
    entries.forEach(({ lead: _lead, ...entry }, index) => {
      const isFull = characters >= (index === 0 ? SHORT_SEGMENT_CHARACTERS : SEGMENT_CHARACTERS);
      if (isFull) next = Math.ceil(next / SEGMENT_ENTRIES) * SEGMENT_ENTRIES;
      characters = (next % SEGMENT_ENTRIES === 0 ? 0 : characters) + entry.text.length;
      if (!entry.continues && ['user', 'assistant'].includes(entry.kind)) message_count++;
      const placed = segments.get(segmentOf(next)) ?? [];
      segments.set(segmentOf(next), placed);
      placed.push({ ...entry, position: next++, stems: stems[index] ?? '' });
    });
    // Only the first of these segments can have entries already.
    const [firstSegment = 0] = segments.keys();
    const start = firstSegment * SEGMENT_ENTRIES;
    const earlier = start < this.row.next_position ? await findStemsFrom(this.db, this.row.search_key, start) : [];
    const terms = [...segments].flatMap(([segment, placed]) =>
      termsOf(segment, segment === firstSegment ? [...earlier, ...placed] : placed),
    );
    const progress = JSON.stringify(this.progress);
    const state = { progress, next_position: next, segment_characters: characters, message_count };
    const added = { entries: [...segments.values()].flat(), terms, firstSegment };
    this.row = stillHeld(await extendIndex(this.db, this.row, state, added));
  }
}
