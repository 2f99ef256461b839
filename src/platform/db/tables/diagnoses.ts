import type { Generated } from 'kysely';
import type { Checks } from '../../../contract/api/diagnoses.js';
import type { Json, OptionalJson } from './columns.js';

/** How the API is set up, for each worker to compare itself with. A field is absent if the API could not make it. */
export interface Baseline {
  /** The diagnosis's id, signed with each of the API's secret keys, the current one first. */
  signatures: string[];
  /** The same id, signed with `CALLBACK_SIGNING_KEY`. */
  callbackSignature?: string;
  taskQueue: string;
  namespace?: { name: string; id: string };
  /** The same id, as the API's codec encodes it. */
  payload?: string;
  /** Whether the API could store the object that workers and agents try to read. */
  hasObject: boolean;
}

export interface PartReport {
  /** Names the process in errors. */
  by: string;
  checks: Checks;
  /** The diagnosis's id, as a worker's codec encodes it. */
  payload?: string;
}

/** One share of the work of a diagnosis. */
export interface DiagnosisPartsTable {
  diagnosis_id: string;
  /** `api`, `probe`, or the id of a worker. */
  part: string;
  baseline: Json<Baseline>;
  /** The id of the worker that has begun it. */
  claimed_by: string | null;
  report: OptionalJson<PartReport>;
  created_at: Generated<Date>;
}
