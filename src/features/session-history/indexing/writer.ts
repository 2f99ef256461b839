import type { Db } from '../../../platform/db/schema.js';
import type { IndexRow } from '../../../platform/db/tables/search.js';
import { SEGMENT_ENTRIES } from '../search/index-format.js';
import {
  acquireLease,
  deleteEntriesAndTerms,
  deleteSegmentTerms,
  findStemsFrom,
  insertEntries,
  insertTerms,
  releaseLease,
  renewLease,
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
    await this.commit({ next_position: 0, segment_characters: 0, message_count: 0 }, (transaction) =>
      deleteEntriesAndTerms(transaction, this.row.search_key),
    );
  }

  /** Stores what is read, about one segment in each transaction. */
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
    if (!(await releaseLease(db, this.row, state))) throw new LeaseLost();
  }

  /** Saves the progress in the same transaction as the work, and only while the lease is held. */
  private async commit(state: IndexState, work: (transaction: Db) => Promise<void>): Promise<void> {
    this.row = await this.db.transaction().execute(async (transaction) => {
      const row = await renewLease(transaction, this.row, { ...state, progress: JSON.stringify(this.progress) });
      if (!row) throw new LeaseLost();
      await work(transaction);
      return row;
    });
  }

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
    await this.commit({ next_position: next, segment_characters: characters, message_count }, async (transaction) => {
      for (const [segment, placed] of segments) await this.extendSegment(transaction, segment, placed);
    });
  }

  private async extendSegment(transaction: Db, segment: number, placed: NewEntry[]): Promise<void> {
    const { search_key } = this.row;
    const start = segment * SEGMENT_ENTRIES;
    const earlier = placed[0]?.position === start ? [] : await findStemsFrom(transaction, search_key, start);
    if (earlier.length > 0) await deleteSegmentTerms(transaction, search_key, segment);
    await insertEntries(transaction, search_key, placed);
    await insertTerms(transaction, search_key, segment, termsOf([...earlier, ...placed]));
  }
}
