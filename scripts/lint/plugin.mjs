// The project's own lint rules. docs/architecture.md explains what they hold.
import { layers } from './layers.mjs';
import { linearRegexps } from './linear-regexps.mjs';
import { tableOwners } from './table-owners.mjs';

export default {
  meta: { name: 'longhaul' },
  rules: { layers, 'linear-regexps': linearRegexps, 'table-owners': tableOwners },
};
