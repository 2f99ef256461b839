import { randomUUID } from 'node:crypto';
import { sql, type Updateable } from 'kysely';
import type { Db, Tables } from '../../../platform/db/schema.js';
import type { IndexRow } from '../../../platform/db/tables/search.js';
import type { Entry } from './entries.js';
import type { Progress, Reading } from './progress.js';
import { insertTerms, SEGMENT_ENTRIES, stemEntries } from './terms.js';

const LEASE = sql<Date>`clock_timestamp() + interval '30 seconds'`;
const SEGMENT_CHARACTERS = 1_000_000;
/** A last segment shorter than this is written again with what follows, so that a live session does not splinter. */
const SHORT_SEGMENT_CHARACTERS = 64_000;

type Placed = Omit<Entry, 'lead'> & { position: number; stems: string };
type Change = Updateable<Tables['session_index']>;

/** Another process took the session over, or it was deleted. */
export class LeaseLost extends Error {}

function segmentOf(position: number): number {
  return Math.floor(position / SEGMENT_ENTRIES);
}

/** The one writer of a session's index, for as long as it keeps writing. */
export class IndexWriter {
  progress: Progress;
  /** Without this, the transcript is kept but no search finds it. */
  searchable = true;

  private constructor(
    private readonly db: Db,
    public row: IndexRow,
  ) {
    this.progress = structuredClone(row.progress) as Progress;
  }

  /** Undefined while another writer has the session, and once it is deleted. */
  static async claim(db: Db, key: number): Promise<IndexWriter | undefined> {
    const { rows } = await sql<IndexRow>`
      insert into session_index as old (search_key, lease, leased_until)
      select search_key, ${randomUUID()}::uuid, ${LEASE} from sessions where search_key = ${key} for key share
      on conflict (search_key) do update set lease = excluded.lease, leased_until = excluded.leased_until
      where old.lease is null or old.leased_until < now()
      returning *`.execute(db);
    return rows[0] && new IndexWriter(db, rows[0]);
  }

  async clear(): Promise<void> {
    this.progress = {};
    await this.commit({ next_position: 0, segment_characters: 0, message_count: 0 }, async (transaction) => {
      await transaction.deleteFrom('session_terms').where('search_key', '=', this.row.search_key).execute();
      await transaction.deleteFrom('session_entries').where('search_key', '=', this.row.search_key).execute();
    });
  }

  /** Stores what is read, about a segment in each transaction. */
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

  async release(db: Db, change: Change = {}): Promise<void> {
    await this.update(db, { ...change, lease: null });
  }

  private async update(db: Db, change: Change): Promise<IndexRow> {
    const row = await db
      .updateTable('session_index')
      .set({ ...change, leased_until: LEASE })
      .where('search_key', '=', this.row.search_key)
      .where('lease', '=', this.row.lease)
      .returningAll()
      .executeTakeFirst();
    if (!row) throw new LeaseLost();
    return row;
  }

  private async commit(change: Change, work: (transaction: Db) => Promise<void>): Promise<void> {
    this.row = await this.db.transaction().execute(async (transaction) => {
      const row = await this.update(transaction, { ...change, progress: JSON.stringify(this.progress) });
      await work(transaction);
      return row;
    });
  }

  private async append(entries: Entry[]): Promise<void> {
    const stems = this.searchable ? await stemEntries(this.db, entries) : [];
    let { next_position: next, segment_characters: characters, message_count } = this.row;
    const segments = new Map<number, Placed[]>();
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
      for (const [segment, placed] of segments) await this.extend(transaction, segment, placed);
    });
  }

  private async extend(transaction: Db, segment: number, placed: Placed[]): Promise<void> {
    const { search_key } = this.row;
    const start = segment * SEGMENT_ENTRIES;
    const earlier =
      placed[0]?.position === start
        ? []
        : await transaction
            .selectFrom('session_entries')
            .select(['position', 'kind', 'stems'])
            .where('search_key', '=', search_key)
            .where('position', '>=', start)
            .orderBy('position')
            .execute();
    if (earlier.length > 0) {
      await transaction
        .deleteFrom('session_terms')
        .where((where) => where.and({ search_key, segment }))
        .execute();
    }
    const rows = JSON.stringify(placed.map((entry) => ({ ...entry, search_key })));
    await sql`insert into session_entries select * from json_populate_recordset(null::session_entries, ${rows})`.execute(
      transaction,
    );
    await insertTerms(transaction, search_key, segment, [...earlier, ...placed]);
  }
}
