export const unheardReports =
  'alter table attempts add column refused_callback json, add column reported_metadata json;';
