export const diagnoses = `
create table diagnosis_parts (
  diagnosis_id uuid not null,
  part text not null,
  baseline json not null,
  claimed_by text,
  report json,
  created_at timestamptz not null default now(),
  primary key (diagnosis_id, part)
);
`;
