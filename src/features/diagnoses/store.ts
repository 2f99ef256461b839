// The `diagnosis_parts` table, through which an API asks the workers for their checks. It works even if the two
// disagree on everything but the database.
import { sql } from 'kysely';
import type { Db } from '../../platform/db/schema.js';
import type { Baseline, PartReport } from '../../platform/db/tables/diagnoses.js';

export const DIAGNOSES_TOPIC = 'diagnoses';
export const API_PART = 'api';
/** The first worker to claim this part starts the probes. */
export const PROBE_PART = 'probe';

export interface Part {
  part: string;
  claimed_by: string | null;
  report: PartReport | null;
  ageSeconds: number;
}

export interface Assignment {
  diagnosis_id: string;
  baseline: Baseline;
}

const AGE_SECONDS = sql<number>`extract(epoch from now() - created_at)::float8`;

export async function insertParts(
  db: Db,
  { diagnosis_id, baseline }: Assignment,
  apiReport: PartReport,
  otherParts: string[],
): Promise<void> {
  const shared = { diagnosis_id, baseline: JSON.stringify(baseline) };
  const own = { ...shared, part: API_PART, report: JSON.stringify(apiReport) };
  await db
    .insertInto('diagnosis_parts')
    .values([own, ...otherParts.map((part) => ({ ...shared, part }))])
    .execute();
}

/** A part that nobody waits for any more stays unclaimed. */
export function claimParts(db: Db, part: string, workerId: string, maxAgeSeconds: number): Promise<Assignment[]> {
  return db
    .updateTable('diagnosis_parts')
    .set({ claimed_by: workerId })
    .where('part', '=', part)
    .where('claimed_by', 'is', null)
    .where(AGE_SECONDS, '<', maxAgeSeconds)
    .returning(['diagnosis_id', 'baseline'])
    .execute();
}

export async function saveReport(db: Db, diagnosis_id: string, part: string, report: PartReport): Promise<void> {
  await db
    .updateTable('diagnosis_parts')
    .set({ report: JSON.stringify(report) })
    .where((where) => where.and({ diagnosis_id, part }))
    .execute();
}

export function listParts(db: Db, diagnosisId: string): Promise<Part[]> {
  return db
    .selectFrom('diagnosis_parts')
    .select(['part', 'claimed_by', 'report', AGE_SECONDS.as('ageSeconds')])
    .where('diagnosis_id', '=', diagnosisId)
    .orderBy('part')
    .execute();
}

export function listDiagnosesOlderThan(db: Db, seconds: number): Promise<{ id: string; ageSeconds: number }[]> {
  return db
    .selectFrom('diagnosis_parts')
    .select(['diagnosis_id as id', AGE_SECONDS.as('ageSeconds')])
    .where('part', '=', API_PART)
    .where(AGE_SECONDS, '>', seconds)
    .execute();
}

export async function deleteDiagnosis(db: Db, diagnosisId: string): Promise<void> {
  await db.deleteFrom('diagnosis_parts').where('diagnosis_id', '=', diagnosisId).execute();
}
