export const definitionSets = `
create table definition_sets (
  set_name text not null,
  kind text not null,
  slug text not null,
  applied text not null,
  primary key (kind, slug, set_name)
);
`;
