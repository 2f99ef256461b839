import type { ColumnType } from 'kysely';

// `json` rather than `jsonb`, which reorders keys and refuses NUL.
export type Json<T> = ColumnType<T, string, string>;
export type OptionalJson<T> = ColumnType<T | null, string | null | undefined, string | null>;
